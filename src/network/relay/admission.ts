import { createLogger } from '../../logger.ts'
import type { Connection, Libp2p } from '@libp2p/interface'

const log = createLogger('admission')

/** A relay or pinner answers a stream of this protocol with one byte, which says whether it has room for the asker. */
export const ADMISSION_PROTOCOL = '/peer-base/admission/1.0.0'

const ADMITTED = 0
const FULL = 1
const ANSWER_TIMEOUT_MS = 15_000

export function answerAdmission (libp2p: Libp2p, isTurnedAway: (peer: string) => boolean): void {
  libp2p.handle(ADMISSION_PROTOCOL, async (stream, { remotePeer }) => {
    stream.send(Uint8Array.of(isTurnedAway(remotePeer.toString()) ? FULL : ADMITTED))
    await stream.close()
  }, { runOnLimitedConnection: true }).catch((error: unknown) => { log('cannot answer: %o', error) })
}

/** False if there is no answer. */
export async function isTurnedAway (connection: Connection): Promise<boolean> {
  try {
    const stream = await connection.newStream(ADMISSION_PROTOCOL, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS), runOnLimitedConnection: true })
    const { value } = await stream[Symbol.asyncIterator]().next()
    stream.close().catch(() => {})
    return value?.subarray()[0] === FULL
  } catch (error) {
    log('no answer from %s: %o', connection.remotePeer, error)
    return false
  }
}
