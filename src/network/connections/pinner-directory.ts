import { peerIdFromString } from '@libp2p/peer-id'
import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { createLogger } from '../../logger.ts'
import { fitAddresses, readAddresses } from '../../membership/report.ts'
import { systemClock } from '../../time/clock.ts'
import { TokenBucket } from '../../time/token-bucket.ts'
import { dialableAt } from '../address.ts'
import { pinnerProtocol } from '../app-names.ts'
import { LINK_PROTOCOL_2 } from '../channels/channel-stream.ts'
import { HubWatch } from '../hubs/hub-watch.ts'
import { isSettled } from '../topics/topics.ts'
import { Bootstrap } from './bootstrap.ts'
import type { Channel } from '../../sync/network.ts'
import type { HubNews } from '../hubs/hub-news.ts'
import type { Connection, Libp2p } from '@libp2p/interface'

const log = createLogger('pinners')

const FORMAT = 1

/** Anyone may claim to be a pinner, so only this many are used at a time. */
const MAX_PINNERS = 8
/** Anyone may send a beacon, with any address in it. */
const DIAL_RATE = { perSecond: 0.2, burst: 2 * MAX_PINNERS }

/** The collaboration id under which a pinner publishes its addresses on the app's topic. No real id is all zeros. */
export const BEACON_ID = '00'.repeat(32)

export function encodeBeacon (addresses: readonly string[]): Uint8Array {
  const out = new ByteWriter().uint(FORMAT)
  return out.list(fitAddresses(addresses), address => out.string(address)).finish()
}

export interface PinnerDirectoryInit {
  readonly appName: string
  /** Whether only chosen pinners and their fellows are used. */
  readonly onlyChosen?: boolean
  /** Whether the app has named or trusts the pinner. Those come before any other. */
  isChosen(peer: string): boolean
  openHubChannel(peer: string): Promise<Channel>
  /** These addresses are more than a stranger's word. */
  allow(peer: string, addresses: readonly string[]): void
  changed(): void
  /** A hub has said that there may be members beyond its rooms. */
  ledElsewhere(): void
}

/**
 * The app's pinners that this peer is connected to. It dials those that it hears of. A *hub* is one that keeps rooms, and
 * that the app chose or that such a one names as a fellow. Members rely on a hub to reach each other, so a stranger cannot be one.
 */
export class PinnerDirectory {
  readonly #libp2p: Libp2p
  readonly #init: PinnerDirectoryInit
  /** For each, whether it keeps rooms. */
  readonly #connected = new Map<string, boolean>()
  readonly #heardOf = new Map<string, Bootstrap>()
  readonly #watches = new Map<string, HubWatch>()
  /** By chosen hub, what it last said. That still holds while it is away, so its fellows can stand in for it. */
  readonly #news = new Map<string, HubNews | undefined>()
  readonly #formerHubs = new Set<string>()
  readonly #dialRate = new TokenBucket(systemClock, DIAL_RATE)
  readonly #identified = new WeakSet<Connection>()
  #pinners: string[] = []

  constructor (libp2p: Libp2p, init: PinnerDirectoryInit, signal: AbortSignal) {
    const protocol = pinnerProtocol(init.appName)
    this.#libp2p = libp2p
    this.#init = init
    libp2p.addEventListener('peer:identify', ({ detail: { peerId, protocols, connection } }) => {
      this.#identified.add(connection)
      if (protocols.includes(protocol) && connection.status === 'open' && !this.#connected.has(peerId.toString())) {
        this.#connected.set(peerId.toString(), protocols.includes(LINK_PROTOCOL_2))
        this.review()
      }
    }, { signal })
    libp2p.addEventListener('peer:disconnect', ({ detail }) => this.#connected.delete(detail.toString()) && this.review(), { signal })
    signal.addEventListener('abort', () => { [...this.#heardOf.values(), ...this.#watches.values()].forEach(part => { part.stop() }) })
  }

  get pinners (): readonly string[] {
    return this.#pinners
  }

  get hubs (): string[] {
    return [...this.#watches.keys()]
  }

  /** The most that any hub has said are connected to it. */
  get peerCount (): number {
    return Math.max(0, ...[...this.#watches.values()].map(({ news }) => news?.peerCount ?? 0))
  }

  /** Whether a new connection may yet turn out to be to a pinner. */
  get isIdentifying (): boolean {
    return this.#libp2p.getConnections().some(connection => !isSettled(connection) && !this.#identified.has(connection))
  }

  /** Whether the peer is a hub, and none but hubs and their rooms lie behind it. */
  isClosedHub (peer: string): boolean {
    return this.#watches.has(peer) && this.#watches.get(peer)?.news?.leadsElsewhere !== true
  }

  isAbsentHub (peer: string): boolean {
    return this.#formerHubs.has(peer) && this.#libp2p.getConnections(peerIdFromString(peer)).length === 0
  }

  heard (peer: string, beacon: Uint8Array): void {
    try {
      const reader = new ByteReader(beacon)
      reader.format('beacon', FORMAT)
      this.#keepDialling(peer, readAddresses(reader))
    } catch (error) {
      log('bad beacon from %s: %o', peer, error)
    }
  }

  /** To be called when the app may have turned out to have named another peer. */
  review (): void {
    const { onlyChosen, openHubChannel, changed } = this.#init
    const before = String([this.#pinners, this.hubs])
    const usable = [...this.#connected.keys()].filter(peer => onlyChosen !== true || this.#isPreferred(peer))
    this.#pinners = usable.sort((a, b) => Number(this.#isPreferred(b)) - Number(this.#isPreferred(a))).slice(0, MAX_PINNERS)
    const hubs = this.#pinners.filter(peer => this.#connected.get(peer) === true && this.#isPreferred(peer))
    for (const peer of this.hubs.filter(peer => !hubs.includes(peer))) {
      this.#watches.get(peer)?.stop()
      this.#watches.delete(peer)
    }
    for (const peer of hubs.filter(peer => !this.#watches.has(peer))) {
      this.#formerHubs.add(peer)
      this.#watches.set(peer, new HubWatch(async () => openHubChannel(peer), earlier => { this.#told(peer, earlier) }))
    }
    if (String([this.#pinners, this.hubs]) !== before) {
      changed()
    }
  }

  #isPreferred (peer: string): boolean {
    return this.#init.isChosen(peer) || [...this.#news.values()].some(news => news?.fellows.has(peer))
  }

  #told (hub: string, earlier: HubNews | undefined): void {
    const news = this.#watches.get(hub)?.news
    if (this.#init.isChosen(hub)) {
      this.#news.set(hub, news)
      news?.fellows.forEach((addresses, peer) => String(addresses) === String(earlier?.fellows.get(peer)) || this.#keepDialling(peer, addresses))
      this.review()
    }
    if (news?.leadsElsewhere === true && earlier?.leadsElsewhere !== true) {
      this.#init.ledElsewhere()
    }
  }

  #keepDialling (peer: string, addresses: readonly string[]): void {
    const earlier = this.#heardOf.get(peer)
    const dialable = dialableAt(peer, addresses)
    const isPreferred = this.#isPreferred(peer)
    if (this.#connected.has(peer) || dialable.length === 0 || (this.#init.onlyChosen === true && !isPreferred) || !this.#dialRate.take() || (earlier === undefined && !this.#makeRoomFor(peer))) {
      return
    }
    this.#init.allow(peer, addresses)
    earlier?.stop()
    this.#heardOf.set(peer, new Bootstrap(this.#libp2p, dialable))
  }

  #makeRoomFor (peer: string): boolean {
    if (this.#heardOf.size < MAX_PINNERS) {
      return true
    }
    const gone = [...this.#heardOf.keys()].find(other => !this.#connected.has(other) && !this.#isPreferred(other))
    this.#heardOf.get(gone ?? '')?.stop()
    return this.#heardOf.delete(gone ?? '') || this.#isPreferred(peer)
  }
}
