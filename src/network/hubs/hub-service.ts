import { systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { isCircuit, isWebRtc, withoutPeer } from '../address.ts'
import { LINK_PROTOCOL_2 } from '../channels/channel-stream.ts'
import { encodeHubNews } from './hub-news.ts'
import type { HubNews } from './hub-news.ts'
import type { Channel } from '../../sync/network.ts'
import type { Libp2p, PeerId } from '@libp2p/interface'

const REVIEW_MS = 100
/** The count of peers is told again when it has changed by this factor, so that a crowd arriving costs few messages. */
const COUNT_FACTOR = 1.25
/** By this age a peer that uses this pinner as a hub has said so, however busy the two are. */
const GREETING_MS = 10_000

export interface HubServiceInit {
  readonly pinnerProtocol: string
  /** Whether the operator has named an address that is not of a pinner to follow. */
  readonly hasOtherContacts: boolean
  /** Whether the peer may follow this pinner, or is followed by it. */
  isFellow(peer: string): boolean
}

interface Neighbour {
  readonly since: number
  readonly knowsRooms: boolean
  readonly isPinner: boolean
  readonly addresses: readonly string[]
}

/** What a pinner does as a hub apart from its rooms: it knows which of its neighbours use it as one, and keeps them told. */
export class HubService {
  readonly #init: HubServiceInit
  readonly #neighbours = new Map<string, Neighbour>()
  readonly #users = new Map<string, Channel>()
  readonly #review = new Timer(systemClock, () => { this.#tellOfChanges() })
  #news: HubNews

  constructor (libp2p: Libp2p, init: HubServiceInit, signal: AbortSignal) {
    this.#init = init
    this.#news = this.#current
    libp2p.addEventListener('peer:identify', ({ detail: { peerId, protocols, listenAddrs, connection } }) => {
      if (connection.status === 'open') {
        const addresses = listenAddrs.map(address => withoutPeer(address).toString())
        this.#neighbours.set(peerId.toString(), { since: connection.timeline.open, knowsRooms: protocols.includes(LINK_PROTOCOL_2), isPinner: protocols.includes(init.pinnerProtocol), addresses })
        this.#review.start(REVIEW_MS)
      }
    }, { signal })
    libp2p.addEventListener('peer:disconnect', ({ detail }) => this.#neighbours.delete(detail.toString()) && this.#review.start(REVIEW_MS), { signal })
    signal.addEventListener('abort', () => { this.#review.stop() })
  }

  accept (channel: Channel): void {
    this.#users.get(channel.peer)?.close()
    this.#users.set(channel.peer, channel)
    channel.listen({ received: async () => {}, drained: () => {}, closed: () => this.#users.get(channel.peer) === channel && this.#users.delete(channel.peer) })
    channel.send(encodeHubNews({ ...this.#news, peerCount: this.#neighbours.size }))
  }

  /** Whether a peer takes no part in this pinner's rooms. */
  isOutsider (peerId: PeerId): boolean {
    const neighbour = this.#neighbours.get(peerId.toString())
    return neighbour !== undefined && !this.#users.has(peerId.toString()) && (!neighbour.knowsRooms || Date.now() - neighbour.since > GREETING_MS)
  }

  /** Whether there may be peers behind a neighbour that would hear of this pinner only by its beacon. */
  needsBeacon (peer: string): boolean {
    const neighbour = this.#neighbours.get(peer)
    return neighbour?.knowsRooms !== true || neighbour.isPinner || neighbour.addresses.some(address => !isCircuit(address) && !isWebRtc(address) && /\/tcp\//.test(address))
  }

  get #current (): HubNews {
    const { isFellow, hasOtherContacts } = this.#init
    const pinners = [...this.#neighbours].filter(([, { isPinner }]) => isPinner)
    return {
      peerCount: this.#neighbours.size,
      leadsElsewhere: hasOtherContacts || pinners.some(([peer, { knowsRooms }]) => !knowsRooms || !isFellow(peer)),
      fellows: new Map(pinners.filter(([peer]) => isFellow(peer)).map(([peer, { addresses }]) => [peer, addresses]))
    }
  }

  #tellOfChanges (): void {
    const [told, now] = [this.#news, this.#current]
    const ratio = Math.max(told.peerCount, now.peerCount) / Math.min(told.peerCount, now.peerCount)
    if (ratio >= COUNT_FACTOR || told.leadsElsewhere !== now.leadsElsewhere || String([...told.fellows]) !== String([...now.fellows])) {
      const bytes = encodeHubNews(this.#news = now)
      this.#users.forEach(channel => { channel.send(bytes) })
    }
  }
}
