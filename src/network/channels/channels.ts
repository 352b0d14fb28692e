import { peerIdFromString } from '@libp2p/peer-id'
import { dialableAt, isWebRtc } from '../address.ts'
import { Dials } from '../connections/dials.ts'
import { STREAM_WINDOW_BYTES } from '../node/ipfs-node.ts'
import { ChannelStream, LINK_PROTOCOL } from './channel-stream.ts'
import type { ChannelStreamHandlers } from './channel-stream.ts'
import type { Channel } from '../../sync/network.ts'
import type { Connection, Libp2p, Stream } from '@libp2p/interface'

/** Opens and accepts channels. All those to one peer share a stream, on whatever connection there is. */
export class Channels {
  readonly #libp2p: Libp2p
  readonly #accept: ChannelStreamHandlers['accept']
  readonly #outbound = new Map<string, Promise<ChannelStream>>()
  readonly #streams = new Set<ChannelStream>()
  readonly #dials = new Dials()
  #stopped = false

  constructor (libp2p: Libp2p, accept: ChannelStreamHandlers['accept']) {
    this.#libp2p = libp2p
    this.#accept = accept
  }

  async start (): Promise<void> {
    await this.#libp2p.handle(LINK_PROTOCOL, (stream, connection) => { this.#adopt(stream, connection, () => {}) }, { runOnLimitedConnection: true })
  }

  async stop (): Promise<void> {
    this.#stopped = true
    this.#dials.stop()
    await this.#libp2p.unhandle(LINK_PROTOCOL)
    await Promise.all([...this.#streams].map(async stream => stream.close()))
  }

  async open (collaborationId: string, peer: string, addresses: readonly string[]): Promise<Channel> {
    let stream = this.#outbound.get(peer)
    if (stream === undefined) {
      stream = this.#dials.run(async signal => this.#dial(peer, addresses, signal))
      this.#outbound.set(peer, stream)
      stream.catch(() => this.#outbound.delete(peer))
    }
    return (await stream).open(collaborationId)
  }

  async #dial (peer: string, addresses: readonly string[], signal: AbortSignal): Promise<ChannelStream> {
    const peerId = peerIdFromString(peer)
    // WebRTC is slow to fail, so a link starts on the relay and moves later.
    const dialable = dialableAt(peer, addresses.filter(address => !isWebRtc(address)))
    // Direct if possible, and the newest, because an older one may be to the peer's previous run.
    const open = this.#libp2p.getConnections(peerId).filter(({ status }) => status === 'open')
    const connection = open.findLast(({ direct }) => direct) ?? open.at(-1) ??
      await this.#libp2p.dial(dialable.length > 0 ? dialable : peerId, { signal })
    const stream = await connection.newStream(LINK_PROTOCOL, { signal, runOnLimitedConnection: true })
    return this.#adopt(stream, connection, () => this.#outbound.delete(peer))
  }

  #adopt (stream: Stream, connection: Connection, ended: () => void): ChannelStream {
    // A paused stream goes on buffering until the peer has used up its window.
    stream.maxReadBufferLength = 2 * STREAM_WINDOW_BYTES
    const adopted: ChannelStream = new ChannelStream(stream, connection, {
      accept: this.#accept,
      ended: () => {
        this.#streams.delete(adopted)
        ended()
      }
    })
    this.#streams.add(adopted)
    if (this.#stopped || stream.status !== 'open') {
      void adopted.close()
    }
    return adopted
  }
}
