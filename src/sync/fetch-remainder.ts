import { Timer } from '../time/timer.ts'
import { createLinkContext } from './link-context.ts'
import { HANDSHAKE_TIMEOUT_MS, Link } from './link.ts'
import { encodePinnerIntroduction } from './pinner-introduction.ts'
import type { Channel } from './network.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Log } from '../log/log.ts'
import type { Clock } from '../time/clock.ts'

export interface RemainderInit {
  readonly verifier: Verifier
  readonly proof: Uint8Array
  readonly clock: Clock
  /** It starts from what this replica has already. */
  readonly log: Log
  readonly signal: AbortSignal
}

/** Fills a log from a pinner's copy of a closed one. Resolves to whether the pinner has sent all that it will. */
export async function fetchRemainder (channel: Channel, { verifier, proof, clock, log, signal }: RemainderInit): Promise<boolean> {
  return new Promise(resolve => {
    const end = (result: boolean): void => {
      signal.removeEventListener('abort', giveUp)
      silence.stop()
      link.close()
      resolve(result)
    }
    const giveUp = (): void => { end(false) }
    const silence = new Timer(clock, () => { end(link.opened && !signal.aborted) })
    const terms = { dialled: true, introduction: () => encodePinnerIntroduction({ descriptor: verifier.descriptor, proof }), admit: async () => true, left: () => {} }
    const link = new Link(channel, terms, createLinkContext({ log, verifier, clock, receiveTimeoutMS: HANDSHAKE_TIMEOUT_MS, report: () => {} }), {
      active: () => { silence.restart(HANDSHAKE_TIMEOUT_MS) },
      received: () => { link.push() },
      caughtUp: () => { end(true) },
      closed: giveUp
    })
    signal.addEventListener('abort', giveUp)
    silence.start(signal.aborted ? 0 : HANDSHAKE_TIMEOUT_MS)
    link.greet()
  })
}
