import type { IpfsNetwork, IpfsNetworkInit } from './ipfs-network.ts'
import type { RelayNode, RelayNodeInit } from './relay/relay-node.ts'
import { host } from '#host'

/** Helia and libp2p take half a second to import, so that is left until an app starts. */
export async function startNetwork (init: IpfsNetworkInit): Promise<IpfsNetwork> {
  const { IpfsNetwork } = await host.prepare(async () => import('./ipfs-network.ts'))
  return IpfsNetwork.start(init)
}

export async function startRelay (init: RelayNodeInit): Promise<RelayNode> {
  const { createRelayNode } = await host.prepare(async () => import('./relay/relay-node.ts'))
  return createRelayNode(init)
}
