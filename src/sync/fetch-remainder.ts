import { Log } from '../log/log.ts'
import { Timer } from '../time/timer.ts'
import { createLinkContext } from './link-context.ts'
import { HANDSHAKE_TIMEOUT_MS, Link } from './link.ts'
import { encodePinnerIntroduction } from './pinner-introduction.ts'
import type { Channel } from './network.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Extent } from '../log/extent.ts'
import type { Clock } from '../time/clock.ts'

export interface RemainderInit {
  readonly verifier: Verifier
  readonly proof: Uint8Array
  readonly clock: Clock
  /** What this replica has already. */
  readonly base: Extent
  readonly signal: AbortSignal
}

/** Resolves to a keyless log of what a pinner's copy of a closed log has beyond `base`, or to undefined if that did not all come. */
export async function fetchRemainder (channel: Channel, { verifier, proof, clock, base, signal }: RemainderInit): Promise<Log | undefined> {
  const log = new Log(undefined, base)
  return new Promise(resolve => {
    const end = (result?: Log): void => {
      signal.removeEventListener('abort', giveUp)
      silence.stop()
      link.close()
      resolve(result)
    }
    const giveUp = (): void => { end() }
    const silence = new Timer(clock, giveUp)
    const terms = { dialled: true, introduction: () => encodePinnerIntroduction({ descriptor: verifier.descriptor, proof }), admit: async () => true, left: () => {} }
    const link = new Link(channel, terms, createLinkContext({ log, verifier, clock, receiveTimeoutMS: HANDSHAKE_TIMEOUT_MS, report: () => {} }), {
      active: () => { silence.restart(HANDSHAKE_TIMEOUT_MS) },
      received: () => { link.push() },
      caughtUp: () => { end(log) },
      closed: giveUp
    })
    signal.addEventListener('abort', giveUp)
    silence.start(signal.aborted ? 0 : HANDSHAKE_TIMEOUT_MS)
    link.greet()
  })
}
