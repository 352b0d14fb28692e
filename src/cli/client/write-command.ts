import { UsageError } from '../errors.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { deliver, DELIVERY_FLAGS } from './deliver.ts'
import { readJsonFile } from './json-file.ts'
import { readMutation } from './mutation.ts'
import { readTarget, TARGET_FLAGS, TARGET_USAGE } from './target.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${TARGET_USAGE} <mutator> [JSON argument]...`,
  maxPositionals: Infinity,
  description: 'Syncs a collaboration, calls a mutator, and waits until the change is on a pinner or,\nif there is none, on a peer. It prints what the mutator returns, if anything.',
  flags: {
    file: { value: '<file>', variables: [], help: "Take the mutator's last argument from this JSON file, in UTF-8 or UTF-16. Give - for stdin." },
    ...TARGET_FLAGS,
    ...DELIVERY_FLAGS,
    'index-by': { value: '<property>', variables: [], option: 'indexBy', help: "For the type documents: the property that holds a document's id. Default _id." }
  },

  async run (args, stop) {
    const target = await readTarget(args)
    const mutate = readMutation(args.positionals.slice(3))
    // A rotation may have given a lasting identity more than its keys show.
    if (target.keys !== undefined && target.keys.write === undefined && target.appOptions.identity === undefined && args.text('repo') === undefined) {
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
