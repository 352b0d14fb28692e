import type { Replication } from './replication.ts'
import type { Link } from '../../../sync/links/link.ts'
import type { Feature, FeatureHost } from '../../feature.ts'

/** This peer has started or stopped pushing to a peer (`outbound`), or being pushed to by it. */
export type LinkChanged = (direction: 'outbound' | 'inbound', peer: string, begins: boolean) => void

export interface PeersMembers {
  /** The peer ids of the members, with this peer and any pinners. */
  peers(): Set<string>
  /** How many peers this one pushes to. */
  outboundConnectionCount(): number
  /** How many peers push to this one. */
  inboundConnectionCount(): number
}

/** Who is in the collaboration, and who pushes to whom. */
export function peersFeature (host: Pick<FeatureHost, 'session' | 'network' | 'hooks' | 'fire'>, replication: Pick<Replication, 'pinnerPeers'>, linkChanged?: LinkChanged): Feature<PeersMembers> {
  const peers = (): Set<string> => new Set([host.network.peerId, ...host.session.replica.members(), ...replication.pinnerPeers()])
  const links = (direction: 'outbound' | 'inbound'): Link[] => host.session.replica.openLinks.filter(link => direction === 'outbound' ? link.pushing : link.peerPushing)
  const told = { outbound: new Set<string>(), inbound: new Set<string>() }
  for (const hook of ['members changed', 'pinner peers changed', 'peers reset'] as const) {
    host.hooks.on(hook, () => { host.fire('membership changed', () => [peers()]) })
  }
  host.hooks.on('roles changed', () => {
    for (const direction of ['outbound', 'inbound'] as const) {
      const before = told[direction]
      const now = told[direction] = new Set(links(direction).map(link => link.peer))
      for (const peer of [...before, ...now].filter(peer => before.has(peer) !== now.has(peer))) {
        linkChanged?.(direction, peer, now.has(peer))
      }
    }
  })
  return () => ({ peers, outboundConnectionCount: () => links('outbound').length, inboundConnectionCount: () => links('inbound').length })
}
