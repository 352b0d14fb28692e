import { NetworkError } from '../errors.ts'
import { createLogger } from '../logger.ts'
import { LINK_PROTOCOL } from './channel-stream.ts'
import type { Services } from './ipfs-node.ts'
import type { Connection, Libp2p } from '@libp2p/interface'

const log = createLogger('connections')

const PROBE_TIMEOUT_MS = 2000

/**
 * Moves traffic off a dead connection when its peer comes back on a new one, as after a power cut or a
 * change of network. Gossipsub and channels would otherwise stay on the old one until it timed out.
 */
export function followConnectionChanges (libp2p: Libp2p<Services>, signal: AbortSignal): void {
  const others = (connection: Connection): Connection[] =>
    libp2p.getConnections(connection.remotePeer).filter(other => other !== connection && other.status === 'open')

  libp2p.addEventListener('connection:open', ({ detail }) => {
    others(detail).forEach(older => { void probe(older) })
  }, { signal })

  // Gossipsub takes up another connection only when that one is identified.
  libp2p.addEventListener('connection:close', ({ detail }) => {
    const remaining = others(detail).at(-1)
    if (remaining !== undefined) {
      libp2p.services.identify.identify(remaining).catch((error: unknown) => { log('could not identify %s: %o', detail.remotePeer, error) })
    }
  }, { signal })
}

// Opening a stream takes a round trip. A refusal is a sign of life too.
async function probe (connection: Connection): Promise<void> {
  const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS)
  try {
    await (await connection.newStream(LINK_PROTOCOL, { signal, runOnLimitedConnection: true })).close()
  } catch {
    if (signal.aborted) {
      connection.abort(new NetworkError('The peer has a newer connection, and does not answer on this one'))
    }
  }
}
