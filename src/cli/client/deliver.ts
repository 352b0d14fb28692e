import { PinnerLimitError } from '../../index.ts'
import { warningsOf } from '../explain.ts'
import { COUNT } from '../quantities.ts'
import { Delivery } from './delivery.ts'
import { visit } from './visit.ts'
import type { Deadline } from './deadline.ts'
import type { Target } from './target.ts'
import type { Collaboration } from '../../index.ts'
import type { Arguments, Flags } from '../arguments.ts'

export const DELIVERY_FLAGS: Flags = {
  pinners: { value: '<n>', help: 'Wait until the change is on this many pinners. A peer will not do.' },
  'trusted-pinner': { value: '<peer id>', repeatable: true, option: 'trustedPinners', help: "Count only this pinner's word. Implies --pinners 1." }
}

type Change = (collaboration: Collaboration, delivered: () => Promise<void>, deadline: Deadline) => Promise<void>

/** A visit that changes the collaboration. `delivered` waits until the change has got as far as the flags ask. */
export async function deliver (args: Arguments, target: Target, stop: AbortSignal, change: Change): Promise<void> {
  const trusted = args.list('trusted-pinner')
  const trustedPinners = trusted.length > 0 ? trusted : undefined
  // Only a pinner keeps the library, without which a document cannot be reached from the recovery phrase.
  const pinners = args.number('pinners', COUNT) ?? (target.root.kind === 'named' ? trustedPinners && 1 : 1)
  const goal = pinners === undefined ? 'a pinner or a peer' : `${pinners} ${pinners === 1 ? 'pinner' : 'pinners'}`
  const fate = args.text('repo') === undefined ? 'The change may or may not have reached anyone' : 'The change is kept in --repo, and goes out at its next sync'
  const warn = warningsOf(args)
  // A refusal that fails the command is both emitted and thrown, and is to be told once.
  const refusals = new Map<string, Error>()
  const keyOf = ({ pinner, limit }: PinnerLimitError): string => `${pinner} ${limit}`
  let delivery: Delivery

  await visit({ ...target, appOptions: { ...target.appOptions, trustedPinners } }, {
    stop,
    warn: error => { error instanceof PinnerLimitError ? refusals.set(keyOf(error), error) : warn(error) },
    opened: root => { delivery = new Delivery(root) },
    use: async (collaboration, deadline) =>
      change(collaboration, async () => deadline.wait(`for the change to be on ${goal}`, () => fate, async signal => delivery.wait(pinners, signal)), deadline)
  }).catch((error: unknown) => {
    error instanceof PinnerLimitError && refusals.delete(keyOf(error))
    throw error
  }).finally(() => { refusals.forEach(warn) })
}
