import { NetworkError, toError } from '../../errors.ts'
import { createLogger } from '../../logger.ts'
import { MAX_ADDRESSES } from '../../membership/report.ts'
import { dialableAt, isWebRtc } from '../address.ts'
import { LINK_PROTOCOL, LINK_PROTOCOL_2 } from '../channels/channel-stream.ts'
import { Dials } from './dials.ts'
import type { Services } from '../node/ipfs-node.ts'
import type { Connection, Libp2p } from '@libp2p/interface'

const log = createLogger('connections')

const PROBE_TIMEOUT_MS = 2000
export const WEBRTC_PROTOCOL = '/webrtc-signaling/0.0.1'

/**
 * Keeps traffic on the best connection to each peer. It moves from a relay to a direct connection where
 * there can be one, and off a dead connection when its peer comes back on a new one, as after a power
 * cut. Gossipsub and channels would otherwise stay where they are for as long as that lasted.
 */
export function followConnectionChanges (libp2p: Libp2p<Services>, signal: AbortSignal): void {
  const dials = new Dials()
  signal.addEventListener('abort', () => { dials.stop() })
  const others = (connection: Connection): Connection[] =>
    libp2p.getConnections(connection.remotePeer).filter(other => other !== connection && other.status === 'open')

  libp2p.addEventListener('connection:open', ({ detail }) => {
    void Promise.all(others(detail).map(probe)).then(() => {
      const open = libp2p.getConnections(detail.remotePeer).filter(({ status }) => status === 'open')
      for (const relayed of open.some(({ direct }) => direct) ? open.filter(({ direct }) => !direct) : []) {
        relayed.close().catch((error: unknown) => { relayed.abort(toError(error)) })
      }
    })
  }, { signal })

  libp2p.addEventListener('peer:identify', ({ detail: { peerId, listenAddrs, protocols, connection } }) => {
    const direct = listenAddrs.map(String).filter(address => !isWebRtc(address) && !address.includes('/p2p-circuit'))
    // Either end can offer WebRTC, so one is chosen to. It needs no address, because it is set up over this connection.
    const offersWebRtc = protocols.includes(WEBRTC_PROTOCOL) && libp2p.peerId.toString() < peerId.toString()
    const addresses = dialableAt(peerId.toString(), [...direct.slice(0, MAX_ADDRESSES), ...offersWebRtc ? ['/webrtc'] : []])
    if (!connection.direct && !others(connection).some(({ direct }) => direct) && addresses.length > 0) {
      dials.run(async signal => libp2p.dial(addresses, { signal, force: true })).catch((error: unknown) => { log('staying on the relay to %s: %o', peerId, error) })
    }
  }, { signal })

  // Gossipsub takes up another connection only when that one is identified.
  libp2p.addEventListener('connection:close', ({ detail }) => {
    const remaining = others(detail).at(-1)
    if (remaining !== undefined) {
      libp2p.services.identify.identify(remaining).catch((error: unknown) => { log('could not identify %s: %o', detail.remotePeer, error) })
    }
  }, { signal })
}

/** Closes a circuit unless a link runs over it. */
export function closeIfUnused (circuit: Connection | undefined): void {
  if (circuit?.direct === false && !circuit.streams.some(({ protocol, writeStatus }) => [LINK_PROTOCOL, LINK_PROTOCOL_2].includes(protocol) && writeStatus === 'writable')) {
    circuit.close().catch((error: unknown) => { circuit.abort(toError(error)) })
  }
}

// Opening a stream takes a round trip. A refusal is a sign of life too.
export async function probe (connection: Connection): Promise<void> {
  const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS)
  try {
    await (await connection.newStream(LINK_PROTOCOL, { signal, runOnLimitedConnection: true })).close()
  } catch (error) {
    // When the peer's goodbye arrives and the socket's end does not, libp2p keeps a connection on which nothing can be opened.
    if (signal.aborted || (connection.status === 'open' && toError(error).name === 'ConnectionClosedError')) {
      connection.abort(new NetworkError('The peer does not answer on this connection'))
    }
  }
}
