import { toHex } from '../encoding/bytes.ts'
import { primitives } from '#primitives'

/** Where a peer sits on the ring. Positions compare as strings. */
export function ringPosition (peer: string): string {
  return toHex(primitives.sha256(new TextEncoder().encode(peer)))
}

/**
 * Whom to push to: the next two members, and those a fifth, a quarter, a third and half of the way
 * round. The next reachable member stands in for one that cannot be reached.
 *
 * `others` are the other members in ring order, starting after this peer.
 */
export function ringTargets (others: readonly string[], isReachable: (peer: string) => boolean): Set<string> {
  const size = others.length + 1
  const distances = new Set([1, 2, ...[5, 4, 3, 2].map(fraction => Math.floor(size / fraction))])
  const targets = new Set<string>()
  for (const distance of distances) {
    if (distance < 1 || distance > others.length) {
      continue
    }
    for (let step = 0; step < others.length; step++) {
      const peer = others[(distance - 1 + step) % others.length]
      if (!targets.has(peer) && isReachable(peer)) {
        targets.add(peer)
        break
      }
    }
  }
  return targets
}
