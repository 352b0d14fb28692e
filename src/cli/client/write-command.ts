import { UsageError } from '../errors.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { deliver, DELIVERY_FLAGS } from './deliver.ts'
import { EITHER_FLAGS, EITHER_HELP, EITHER_USAGE, readEitherTarget } from './document-target.ts'
import { readJsonFile } from './json-file.ts'
import { readMutation } from './mutation.ts'
import { isLasting } from './setup.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${EITHER_USAGE} <mutator> [JSON argument]...`,
  maxPositionals: Infinity,
  description: `Syncs a collaboration, calls a mutator, and waits until the change is on a pinner or,\nif there is none, on a peer. It prints what the mutator returns, if anything.\n${EITHER_HELP}\nA change to such a document must reach a pinner.`,
  flags: {
    file: { value: '<file>', variables: [], help: "Take the mutator's last argument from this JSON file, in UTF-8 or UTF-16. Give - for stdin." },
    ...EITHER_FLAGS,
    ...DELIVERY_FLAGS,
    'index-by': { value: '<property>', variables: [], option: 'indexBy', help: "For the type documents: the property that holds a document's id. Default _id." }
  },

  async run (args, stop) {
    const target = await readEitherTarget(args, stop)
    const { root } = target
    const mutate = readMutation(target.rest)
    // A rotation may have given a lasting identity more than its keys show.
    if (root.kind === 'named' && root.keys !== undefined && root.keys.write === undefined && !isLasting(target)) {
      throw new UsageError('The keys are read-only')
    }
    const fromFile = args.has('file') ? [await readJsonFile(args, stop)] : []
    await deliver(args, { ...target, indexBy: args.text('index-by') }, stop, async ({ shared, type }, delivered) => {
      const result = mutate(shared, type, fromFile)
      await delivered()
      if (result !== undefined) {
        await print(toJson(result))
      }
    })
  }
}
