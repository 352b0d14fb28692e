import { PinnerLimitError } from '../../index.ts'
import { UsageError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { COUNT } from '../quantities.ts'
import { Delivery } from './delivery.ts'
import { readMutation } from './mutation.ts'
import { readTarget, TARGET_FLAGS, TARGET_USAGE } from './target.ts'
import { visit } from './visit.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${TARGET_USAGE} <mutator> [JSON argument]...`,
  maxPositionals: Infinity,
  description: 'Syncs a collaboration, calls a mutator, and waits until the change is on a pinner or,\nif there is none, on a peer. It prints what the mutator returns, if anything.',
  flags: {
    ...TARGET_FLAGS,
    pinners: { value: '<n>', help: 'Wait until the change is on this many pinners. A peer will not do.' },
    'trusted-pinner': { value: '<peer id>', repeatable: true, option: 'trustedPinners', help: "Count only this pinner's word. Implies --pinners 1." },
    'index-by': { value: '<property>', variables: [], option: 'indexBy', help: "For the type documents: the property that holds a document's id. Default _id." }
  },

  async run (args, stop) {
    const target = await readTarget(args)
    const mutate = readMutation(args.positionals.slice(3))
    const trusted = args.list('trusted-pinner')
    const trustedPinners = trusted.length > 0 ? trusted : undefined
    const pinners = args.number('pinners', COUNT) ?? (trustedPinners && 1)
    if (target.keys !== undefined && target.keys.write === undefined) {
      throw new UsageError('The keys are read-only')
    }
    const goal = pinners === undefined ? 'a pinner or a peer' : `${pinners} ${pinners === 1 ? 'pinner' : 'pinners'}`
    const fate = args.text('repo') === undefined ? 'The change may or may not have reached anyone' : 'The change is kept in --repo, and goes out at its next sync'
    const warn = warningsOf(args)
    // A refusal that fails the write is both emitted and thrown, and is to be told once.
    const refusals = new Map<string, Error>()
    let delivery: Delivery

    await visit({ ...target, appOptions: { ...target.appOptions, trustedPinners }, indexBy: args.text('index-by') }, {
      stop,
      warn: error => { error instanceof PinnerLimitError ? refusals.set(error.message, error) : warn(error) },
      opened: root => { delivery = new Delivery(root) },
      async use ({ shared }, deadline) {
        const result = mutate(shared)
        await deadline.wait(`for the change to be on ${goal}`, () => fate, async signal => delivery.wait(pinners, signal))
        if (result !== undefined) {
          await print(toJson(result))
        }
      }
    }).catch((error: Error) => {
      refusals.delete(error.message)
      throw error
    }).finally(() => { refusals.forEach(warn) })
  }
}
