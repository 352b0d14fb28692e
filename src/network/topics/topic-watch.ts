import { NetworkError } from '../../errors.ts'
import { createLogger } from '../../logger.ts'
import type { Services } from '../node/ipfs-node.ts'
import type { Libp2p, PeerId } from '@libp2p/interface'

const log = createLogger('topics')

const CHECK_MS = 3000
const MAX_REMEMBERED = 4096

/**
 * Gossipsub keeps one stream each way for a peer, and sets them up only when a connection is identified. If the end
 * of an old connection overlaps the start of a new one, it can drop them afterwards, and stay silent for good.
 */
export class TopicWatch {
  readonly #libp2p: Libp2p<Services>
  readonly #isCarrying: (peer: PeerId) => boolean
  /** Those with whom topics have been carried, and so should be again. */
  readonly #expected = new Set<string>()
  readonly #checks = new Map<string, ReturnType<typeof setTimeout>>()

  constructor (libp2p: Libp2p<Services>, isCarrying: (peer: PeerId) => boolean, signal: AbortSignal) {
    this.#libp2p = libp2p
    this.#isCarrying = isCarrying
    for (const event of ['connection:open', 'connection:close'] as const) {
      libp2p.addEventListener(event, ({ detail }) => { this.#checkLater(detail.remotePeer, false) }, { signal })
    }
    signal.addEventListener('abort', () => { this.#checks.forEach(check => { clearTimeout(check) }) })
  }

  expect (peerId: PeerId): void {
    if (this.#expected.size >= MAX_REMEMBERED) {
      this.#expected.clear()
    }
    this.#expected.add(peerId.toString())
    this.#checkLater(peerId, false)
  }

  #checkLater (peerId: PeerId, isLast: boolean): void {
    const peer = peerId.toString()
    clearTimeout(this.#checks.get(peer))
    this.#checks.delete(peer)
    if (this.#expected.has(peer) && this.#libp2p.getConnections(peerId).length > 0) {
      this.#checks.set(peer, setTimeout(() => {
        this.#checks.delete(peer)
        this.#check(peerId, isLast)
      }, CHECK_MS))
    }
  }

  #check (peerId: PeerId, isLast: boolean): void {
    const connections = this.#isCarrying(peerId) ? [] : this.#libp2p.getConnections(peerId).filter(({ status }) => status === 'open')
    if (connections.length > 0 && !isLast) {
      this.#libp2p.services.identify.identify(connections[connections.length - 1]).catch((error: unknown) => { log('could not identify %s: %o', peerId, error) })
      this.#checkLater(peerId, true)
    } else if (connections.length > 0) {
      // A peer tells its topics only on a new stream. This is tried once, in case it has really left the app.
      this.#expected.delete(peerId.toString())
      connections.forEach(connection => { connection.abort(new NetworkError('The connection carries no topics')) })
    }
  }
}
