import { multiaddr } from '@multiformats/multiaddr'
import { createLogger } from '../../logger.ts'
import { Dials } from '../../network/connections/dials.ts'
import { MAX_ADDRESSES } from './responses.ts'
import type { Libp2p } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'

const log = createLogger('mirror')

const MAX_REMEMBERED = 200
const LOCAL = /^\/(ip4\/(127|10|192\.168|172\.(1[6-9]|2\d|3[01]))\.|ip6\/(::1\/|f[cde]))/

/** The IPFS nodes of a pinning service: those that it names, and those that the operator does. */
export class Delegates {
  readonly #libp2p: () => Libp2p
  readonly #named: readonly string[]
  readonly #dials = new Dials()
  readonly #dialling = new Set<string>()
  /** By address, the peer that was found there. */
  readonly #peers = new Map<string, string>()

  constructor (libp2p: () => Libp2p, named: readonly Multiaddr[]) {
    this.#libp2p = libp2p
    this.#named = named.map(String)
  }

  /** Where they can dial this node. Public addresses come first, because only so many may be given. */
  get origins (): string[] {
    const all = [...new Set(this.#libp2p().getMultiaddrs().map(String))]
    return all.sort((a, b) => Number(LOCAL.test(a)) - Number(LOCAL.test(b))).slice(0, MAX_ADDRESSES)
  }

  includes (peer: string): boolean {
    return [...this.#peers.values()].includes(peer)
  }

  /** The connected peers at these addresses and at the operator's. */
  connected (addresses: readonly string[]): string[] {
    return [...new Set([...this.#named, ...addresses].flatMap(address => this.#peerAt(address) ?? []))]
  }

  /** Starts to dial those that are not connected. A failure is no error: the service may dial this node instead. */
  dial (addresses: readonly string[]): void {
    for (const address of [...this.#named, ...addresses]) {
      if (this.#peerAt(address) === undefined && !this.#dialling.has(address) && this.#dialling.size < MAX_REMEMBERED) {
        this.#dialling.add(address)
        void this.#dials.run(async signal => this.#libp2p().dial(multiaddr(address), { signal }))
          .then(({ remotePeer }) => { this.#remember(address, remotePeer.toString()) }, (error: unknown) => { log('could not dial %s: %o', address, error) })
          .finally(() => this.#dialling.delete(address))
      }
    }
  }

  stop (): void {
    this.#dials.stop()
  }

  #peerAt (address: string): string | undefined {
    const peer = this.#peers.get(address)
    return peer !== undefined && this.#libp2p().getPeers().some(other => other.toString() === peer) ? peer : undefined
  }

  #remember (address: string, peer: string): void {
    const [oldest] = this.#peers.set(address, peer).keys()
    if (this.#peers.size > MAX_REMEMBERED) {
      this.#peers.delete(oldest)
    }
  }
}
