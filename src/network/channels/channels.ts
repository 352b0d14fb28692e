import { peerIdFromString } from '@libp2p/peer-id'
import { attempt, NetworkError } from '../../errors.ts'
import { dialableAt, HAS_WEBRTC, isCircuit, isWebRtc, relayOf, withoutPeer } from '../address.ts'
import { closeIfUnused, WEBRTC_PROTOCOL } from '../connections/connection-changes.ts'
import { Dials } from '../connections/dials.ts'
import { Upgrades } from '../connections/upgrades.ts'
import { STREAM_WINDOW_BYTES } from '../node/ipfs-node.ts'
import { ChannelStream, LINK_PROTOCOL, LINK_PROTOCOL_2 } from './channel-stream.ts'
import type { ChannelStreamHandlers } from './channel-stream.ts'
import type { Channel, Route } from '../../sync/network.ts'
import type { Connection, Libp2p, PeerId, Stream } from '@libp2p/interface'

const PROTOCOLS = [LINK_PROTOCOL_2, LINK_PROTOCOL]

export interface ChannelsInit extends Pick<ChannelStreamHandlers, 'accept'> {
  /** The hubs that this peer is connected to. Every peer in their rooms can be reached through them. */
  hubs(): readonly string[]
  /** Whether a relay is a hub that has gone. It is left to its own, patient redialling. */
  isAbsentHub(peer: string): boolean
}

/** Opens and accepts channels. All those to one peer share a stream, on whatever connection there is. */
export class Channels {
  readonly #libp2p: Libp2p
  readonly #init: ChannelsInit
  readonly #outbound = new Map<string, Promise<ChannelStream>>()
  readonly #streams = new Map<ChannelStream, Connection>()
  readonly #dials = new Dials()
  readonly #upgrades: Upgrades
  #stopped = false

  constructor (libp2p: Libp2p, init: ChannelsInit) {
    this.#libp2p = libp2p
    this.#init = init
    this.#upgrades = new Upgrades(libp2p)
  }

  get hasWebRtc (): boolean {
    return this.#libp2p.getProtocols().includes(WEBRTC_PROTOCOL)
  }

  /** By connection, the bytes that wait in its streams, in either direction and those of circuits included. */
  get buffered (): Map<Connection, number> {
    const buffered = new Map(this.#libp2p.getConnections().map(connection =>
      [connection, connection.streams.reduce((sum, stream) => sum + stream.readBufferLength + stream.writeBufferLength, 0)]))
    this.#streams.forEach((connection, { unreadBytes }) => buffered.set(connection, (buffered.get(connection) ?? 0) + unreadBytes))
    return buffered
  }

  async start (): Promise<void> {
    await this.#libp2p.handle(PROTOCOLS, (stream, connection) => { this.#adopt(stream, connection, () => {}) }, { runOnLimitedConnection: true })
  }

  async stop (): Promise<void> {
    this.#stopped = true
    this.#dials.stop()
    await this.#libp2p.unhandle(PROTOCOLS)
    await Promise.all([...this.#streams.keys()].map(async stream => stream.close()))
  }

  routeTo (peer: string, addresses: readonly string[]): Route | undefined {
    const peerId = attempt(() => peerIdFromString(peer))
    if (addresses.some(isDirect) || (peerId !== undefined && this.#connectionTo(peerId)?.direct === true)) {
      return 'direct'
    }
    return addresses.includes(HAS_WEBRTC) && this.hasWebRtc ? 'webrtc' : undefined
  }

  /** With a `route`, the channel does not go through a relay. */
  async open (collaborationId: string, peer: string, addresses: readonly string[], route?: Route): Promise<Channel> {
    let stream = this.#outbound.get(peer)
    if (stream === undefined) {
      stream = this.#dials.run(async signal => this.#dial(peer, addresses, route, signal))
      this.#outbound.set(peer, stream)
      stream.catch(() => this.#outbound.delete(peer))
    }
    const channel = (await stream).open(collaborationId)
    if (route !== undefined && channel.relayed) {
      channel.close()
      throw new NetworkError('The peer can be reached only through a relay')
    }
    return channel
  }

  // Direct if possible, and the newest, because an older one may be to the peer's previous run.
  #connectionTo (peerId: PeerId): Connection | undefined {
    const open = this.#libp2p.getConnections(peerId).filter(({ status }) => status === 'open')
    return open.findLast(({ direct }) => direct) ?? open.at(-1)
  }

  async #dial (peer: string, addresses: readonly string[], route: Route | undefined, signal: AbortSignal): Promise<ChannelStream> {
    const peerId = peerIdFromString(peer)
    const existing = this.#connectionTo(peerId)
    const dial = async (): Promise<Connection> => {
      const dialable = dialableAt(peer, route === 'direct' ? addresses.filter(isDirect) : this.#waysTo(addresses))
      if (dialable.length === 0 && (route !== undefined || addresses.length > 0)) {
        throw new NetworkError('The peer has no address that can be dialled now')
      }
      return this.#libp2p.dial(dialable.length > 0 ? dialable : peerId, { signal, force: route === 'direct' })
    }
    const connect = async (): Promise<Connection> => route === 'webrtc' ? this.#upgrades.connect(peerId, dial, signal) : dial()
    const connection = existing !== undefined && (existing.direct || route === undefined) ? existing : await connect()
    const stream = await connection.newStream(PROTOCOLS, { signal, runOnLimitedConnection: true })
    return this.#adopt(stream, connection, () => this.#outbound.delete(peer))
  }

  // WebRTC is slow to fail, so a link starts on the relay and moves later. A member may have joined a room before it
  // had an address at that hub.
  #waysTo (addresses: readonly string[]): string[] {
    const { hubs, isAbsentHub } = this.#init
    const given = addresses.filter(address => !isWebRtc(address) && !isAbsentHub(relayOf(address) ?? ''))
    const unnamed = hubs().filter(hub => !given.some(address => relayOf(address) === hub))
    return [...given, ...unnamed.flatMap(hub => this.#connectionTo(peerIdFromString(hub)) ?? [])
      .map(({ remoteAddr, remotePeer }) => `${withoutPeer(remoteAddr).toString()}/p2p/${remotePeer.toString()}/p2p-circuit`)]
  }

  #adopt (stream: Stream, connection: Connection, ended: () => void): ChannelStream {
    // A paused stream goes on buffering until the peer has used up its window.
    stream.maxReadBufferLength = 2 * STREAM_WINDOW_BYTES
    const adopted: ChannelStream = new ChannelStream(stream, connection, {
      accept: this.#init.accept,
      ended: () => {
        this.#streams.delete(adopted)
        ended()
      }
    })
    // Among members that hubs serve, a circuit with no link would only carry gossip that nobody needs.
    stream.addEventListener('close', () => { adopted.wasUsed && this.#init.hubs().length > 0 && closeIfUnused(connection) })
    this.#streams.set(adopted, connection)
    if (this.#stopped || stream.status !== 'open') {
      void adopted.close()
    }
    return adopted
  }
}

function isDirect (address: string): boolean {
  return !isCircuit(address) && !isWebRtc(address)
}
