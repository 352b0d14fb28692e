import { peerOf, TAB_ADDRESS } from '../address.ts'
import { Bootstrap } from './bootstrap.ts'
import { probe } from './connection-changes.ts'
import { Discovery } from './discovery.ts'
import { RelayApi } from './relay-api.ts'
import type { AddressGuard } from './address-guard.ts'
import type { ConnectionStatuses } from './connection-status.ts'
import type { Services } from '../node/ipfs-node.ts'
import type { Topics } from '../topics/topics.ts'
import type { Libp2p, PeerInfo } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'

export interface ContactsInit {
  /** Relays among them. */
  readonly bootstrap: readonly Multiaddr[]
  /** `relay` is one of `bootstrap`. */
  readonly relayApi?: { readonly relay: Multiaddr, readonly url: URL }
  readonly maxThrottleDelayMS: number
  report(error: Error): void
}

/** How a peer meets its first neighbours: the addresses that the app named, a relay's API, and the LAN. */
export class Contacts {
  readonly #libp2p: Libp2p<Services>
  readonly #init: ContactsInit
  readonly #topics: Topics
  readonly #guard: AddressGuard | undefined
  readonly #discovery: Discovery
  readonly #bootstraps = new Map<Multiaddr, Bootstrap>()
  /** By peer id, which passes to the next tab in the same seat. */
  readonly #tabs = new Map<string, Bootstrap>()
  #relayApi: RelayApi | undefined

  constructor (libp2p: Libp2p<Services>, init: ContactsInit, topics: Topics, guard: AddressGuard | undefined) {
    this.#guard = guard
    this.#libp2p = libp2p
    this.#init = init
    this.#topics = topics
    this.#discovery = new Discovery(libp2p, { maxThrottleDelayMS: init.maxThrottleDelayMS, runsApp: peerId => topics.runsApp(peerId) })
  }

  get isConnecting (): boolean {
    return [...this.#bootstraps.values()].some(bootstrap => bootstrap.isConnecting)
  }

  /** Whether it looks for peers anywhere but at the named addresses. */
  get discovers (): boolean {
    return this.#relayApi !== undefined || this.#libp2p.services.mdns !== undefined
  }

  /** The peers at the named addresses, while they are connected. */
  get named (): string[] {
    return [...this.#bootstraps.keys()].flatMap(address => this.peerAt(address) ?? [])
  }

  /** `reached` is called each time that a named address answers. */
  start (statuses: ConnectionStatuses | undefined, reached: () => void): void {
    const { bootstrap: addresses, relayApi, report } = this.#init
    for (const address of addresses) {
      const bootstrap = new Bootstrap(this.#libp2p, [address], {
        connected: peerId => {
          statuses?.reached(address, peerId)
          reached()
          this.#topics.bootstrapped(peerId)
          if (address === relayApi?.relay) {
            this.#relayApi?.start()
          }
        },
        failed: error => { statuses?.failed(address, error) }
      })
      this.#bootstraps.set(address, bootstrap)
      if (address === relayApi?.relay) {
        this.#relayApi = new RelayApi(relayApi.url, bootstrap, this.#discovery, report)
      }
    }
    this.#libp2p.services.mdns?.addEventListener('peer', this.#onLanPeer)
  }

  stop (): void {
    this.#libp2p.services.mdns?.removeEventListener('peer', this.#onLanPeer)
    this.#bootstraps.forEach(bootstrap => { bootstrap.stop() })
    this.#tabs.forEach(tab => { tab.stop() })
    this.#relayApi?.stop()
    this.#discovery.stop()
  }

  /** For when the network has changed: connections from before may be dead, and waits are over. */
  retryNow (): void {
    this.#libp2p.getConnections().forEach(connection => { void probe(connection) })
    this.redial()
  }

  redial (): void {
    this.#bootstraps.forEach(bootstrap => { bootstrap.retryNow() })
  }

  /** Stays connected to another tab, at the address that it has for as long as it lives. */
  meetTab (address: Multiaddr): void {
    const peer = peerOf(address) ?? ''
    this.#tabs.get(peer)?.stop()
    this.#tabs.set(peer, new Bootstrap(this.#libp2p, [address], { force: true }))
  }

  isTab (peer: string): boolean {
    return this.#libp2p.getConnections().some(({ remotePeer, remoteAddr }) => remotePeer.toString() === peer && remoteAddr.toString().startsWith(TAB_ADDRESS))
  }

  peerAt (address: Multiaddr): string | undefined {
    return this.#bootstraps.get(address)?.connection?.remotePeer.toString()
  }

  readonly #onLanPeer = ({ detail: { id, multiaddrs } }: CustomEvent<PeerInfo>): void => {
    this.#guard?.allow(id.toString(), multiaddrs.map(String))
    this.#discovery.found(id, multiaddrs.map(address => address.encapsulate(`/p2p/${id}`)))
  }
}
