import { Timer } from '../../time/timer.ts'
import { createLinkContext } from '../links/link-context.ts'
import { HANDSHAKE_TIMEOUT_MS, Link } from '../links/link.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Log } from '../../log/log.ts'
import type { Clock } from '../../time/clock.ts'
import type { Channel } from '../network.ts'

/** After a snapshot has been refused, the records in it come at once if the peer still has them. */
const RECORDS_WAIT_MS = 3000

export interface ClosedLogLinkInit {
  /** A member dials a pinner to fetch from it, and dials a member to offer to it. */
  readonly role: 'fetch' | 'offer' | 'accept'
  /** For a pinner. Members know each other from the current log, and give an empty one. */
  readonly introduction?: Uint8Array
  readonly verifier: Verifier
  readonly clock: Clock
  /** It starts from what this replica has already. */
  readonly log: Log
  /** Any of them ends it. */
  readonly signals: ReadonlyArray<AbortSignal | undefined>
}

/** Runs one short link in a closed log. Resolves to whether the peer has sent all that `log` would take. */
export async function runClosedLogLink (channel: Channel, { role, introduction = new Uint8Array(), verifier, clock, log, signals }: ClosedLogLinkInit): Promise<boolean> {
  return new Promise(resolve => {
    let hasRefused = false
    const end = (result: boolean): void => {
      signals.forEach(signal => signal?.removeEventListener('abort', giveUp))
      silence.stop()
      link.close()
      resolve(result)
    }
    const giveUp = (): void => { end(false) }
    const silence = new Timer(clock, () => { end(hasRefused) })
    const wait = (): void => { silence.restart(hasRefused ? RECORDS_WAIT_MS : HANDSHAKE_TIMEOUT_MS) }
    const report = (error: Error): void => {
      hasRefused ||= error.name === 'InvalidSnapshotError'
      wait()
    }
    const terms = { dialled: role !== 'accept', introduction: () => introduction, admit: async (theirs: Uint8Array) => theirs.length === 0, left: () => {} }
    const link = new Link(channel, terms, createLinkContext({ log, verifier, clock, receiveTimeoutMS: HANDSHAKE_TIMEOUT_MS, report }), {
      active: wait,
      received: () => { link.push() },
      caughtUp: () => { role === 'offer' || end(true) },
      closed: giveUp
    })
    signals.forEach(signal => signal?.addEventListener('abort', giveUp))
    silence.start(signals.some(signal => signal?.aborted) ? 0 : HANDSHAKE_TIMEOUT_MS)
    if (terms.dialled) {
      link.greet()
    }
  })
}
