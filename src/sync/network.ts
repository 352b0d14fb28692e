import { NetworkError } from '../errors.ts'
import type { TopicName } from '../membership/membership.ts'
import type { CID } from 'multiformats/cid'

/** The most that one message on a channel may hold. */
export const MAX_FRAME_BYTES = 64 * 1024

export interface BlockNetwork {
  /** Asks one peer for a block, by Bitswap. Resolves to undefined if it says that it has none. It may never answer. */
  askForBlock(peer: string, cid: CID, signal: AbortSignal): Promise<Uint8Array | undefined>
}

/** What replication needs of a network. libp2p provides one, and so does the simulator. */
export interface Network extends BlockNetwork {
  readonly peerId: string
  addresses(): readonly string[]
  /** With the key behind `peerId`. */
  sign(bytes: Uint8Array): Uint8Array
  verify(peer: string, bytes: Uint8Array, signature: Uint8Array): Promise<boolean>
  /** One endpoint per collaboration at a time. */
  join(collaborationId: string, listener: EndpointListener): Endpoint
}

/** One collaboration's place on the network. */
export interface Endpoint {
  publish(topic: TopicName, bytes: Uint8Array): void
  /** Whether a connected peer is in the collaboration, or one that is just connecting may be. */
  expectsMembers(): boolean
  /** Whether an address that the app named is being dialled for the first time, or a new connection may yet turn out to be to a pinner. */
  isConnecting(): boolean
  /** The peers that this one is connected to, whatever they run. */
  neighbours(): readonly string[]
  /** How many endpoints the network has. */
  siblings(): number
  /** The app's pinners that this peer is connected to. */
  pinners(): readonly string[]
  /** Rejects if the peer cannot be reached. If it is not in the collaboration, the channel closes. */
  open(peer: string, addresses: readonly string[]): Promise<Channel>
  leave(): void
}

/** Peer ids given here have been authenticated. Everything else is untrusted. */
export interface EndpointListener {
  published(topic: TopicName, peer: string, bytes: Uint8Array): void
  /** A peer of this app has connected, and will hear what is published from now on. */
  connected(peer: string): void
  /** Two parts of the app's network may have been joined, somewhere else. */
  rollCalled(): void
  pinnersChanged(): void
  accepted(channel: Channel): void
}

/** What a pinner needs of a network. It takes no part in membership: members dial it. */
export interface PinnerNetwork extends BlockNetwork {
  readonly peerId: string
  /** To a peer that is connected already. */
  open(collaborationId: string, peer: string): Promise<Channel>
  /** Tells the connected members of a collaboration that there is something new. */
  wake(collaborationId: string): void
}

/** Carries messages in order and without loss until it closes, which it does if the peer goes silent. */
export interface Channel {
  readonly peer: string
  /** False while the peer is not keeping up. `drained` follows. */
  readonly writable: boolean
  /** To be called before yielding, on getting the channel. */
  listen(listener: ChannelListener): void
  send(bytes: Uint8Array): void
  /** What was sent is still delivered. The listener hears nothing more. */
  close(): void
}

export interface ChannelListener {
  /** The next message waits for this one's promise, which must not reject. */
  received(bytes: Uint8Array): Promise<void>
  drained(): void
  closed(): void
}

/** The same peer, for a replica that is to reach nobody. */
export function detached (network: Network): Network {
  const nothing = (): void => {}
  const endpoint: Endpoint = {
    publish: nothing,
    leave: nothing,
    expectsMembers: () => false,
    isConnecting: () => false,
    neighbours: () => [],
    siblings: () => 1,
    pinners: () => [],
    open: async () => Promise.reject(new NetworkError('This replica is detached'))
  }
  return { peerId: network.peerId, addresses: () => [], sign: bytes => network.sign(bytes), verify: async () => false, askForBlock: async () => undefined, join: () => endpoint }
}
