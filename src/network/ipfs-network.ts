import { withoutPeer } from './address.ts'
import { Bootstrap } from './bootstrap.ts'
import { Channels } from './channels.ts'
import { followConnectionChanges } from './connection-changes.ts'
import { startIpfsNode } from './ipfs-node.ts'
import { Topics } from './topics.ts'
import type { IpfsNode, IpfsNodeInit } from './ipfs-node.ts'
import type { Endpoint, EndpointListener, Network } from '../sync/network.ts'
import type { Multiaddr } from '@multiformats/multiaddr'

export interface IpfsNetworkInit extends IpfsNodeInit {
  readonly appName: string
  readonly bootstrap: readonly Multiaddr[]
}

/** One app's network: an embedded IPFS node, and an endpoint on it for each open collaboration. */
export class IpfsNetwork implements Network {
  readonly node: IpfsNode
  readonly peerId: string
  readonly #listeners = new Map<string, EndpointListener>()
  readonly #topics: Topics
  readonly #channels: Channels
  readonly #running = new AbortController()
  #bootstraps: Bootstrap[] = []

  /** Resolves once the node is listening, without waiting for any dial. */
  static async start (init: IpfsNetworkInit): Promise<IpfsNetwork> {
    const network = new IpfsNetwork(await startIpfsNode(init), init.appName)
    await network.#channels.start()
    network.#bootstraps = init.bootstrap.map(address => new Bootstrap(network.node.libp2p, address, peer => { network.#topics.bootstrapped(peer) }))
    return network
  }

  private constructor (node: IpfsNode, appName: string) {
    this.node = node
    this.peerId = node.libp2p.peerId.toString()
    followConnectionChanges(node.libp2p, this.#running.signal)
    this.#topics = new Topics(node.libp2p, appName, {
      published: (id, topic, peer, bytes) => this.#listeners.get(id)?.published(topic, peer, bytes),
      connected: peer => { this.#listeners.forEach(listener => { listener.connected(peer) }) },
      rollCalled: () => { this.#listeners.forEach(listener => { listener.rollCalled() }) }
    })
    this.#channels = new Channels(node.libp2p, (id, channel) => {
      const listener = this.#listeners.get(id)
      listener?.accepted(channel)
      return listener !== undefined
    })
  }

  addresses (): string[] {
    return this.node.libp2p.getMultiaddrs().map(address => withoutPeer(address).toString())
  }

  join (id: string, listener: EndpointListener): Endpoint {
    this.#listeners.set(id, listener)
    this.#topics.subscribe(id)
    return {
      publish: (topic, bytes) => { this.#topics.publish(id, topic, bytes) },
      expectsMembers: () => this.#topics.mayHaveSubscribers(id) || this.#bootstraps.some(bootstrap => bootstrap.onFirstDial),
      open: async (peer, addresses) => this.#channels.open(id, peer, addresses),
      leave: () => {
        this.#listeners.delete(id)
        this.#topics.unsubscribe(id)
      }
    }
  }

  async stop (): Promise<void> {
    this.#running.abort()
    this.#bootstraps.forEach(bootstrap => { bootstrap.stop() })
    await Promise.all([this.#topics.stop(), this.#channels.stop()])
    await this.node.stop()
  }
}
