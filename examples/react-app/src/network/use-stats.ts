import { useEffect, useState } from 'react'
import type { Collaboration, PeerStats } from 'peer-base'

export const HISTORY_LENGTH = 40

export interface NetworkStats {
  byPeer: ReadonlyMap<string, PeerStats>
  /** This peer's bytes a second, oldest first. */
  rates: Array<{ in: number, out: number }>
}

/** Members report about once a second. Their reports are drawn together, when this peer's own comes. */
export function useStats (root: Collaboration, self: string): NetworkStats {
  const [stats, setStats] = useState<NetworkStats>({ byPeer: new Map(), rates: [] })

  useEffect(() => {
    const latest = new Map<string, PeerStats>()
    let lastTime = 0
    const update = (peerId: string, report: PeerStats): void => {
      const before = (latest.get(peerId) ?? report).traffic.total
      latest.set(peerId, report)
      if (peerId !== self) {
        return
      }
      const seconds = Math.max(1, (Date.now() - lastTime) / 1000)
      lastTime = Date.now()
      const rate = { in: (report.traffic.total.in - before.in) / seconds, out: (report.traffic.total.out - before.out) / seconds }
      const members = root.peers()
      for (const gone of [...latest.keys()].filter(id => !members.has(id))) {
        latest.delete(gone)
      }
      setStats(({ rates }) => ({ byPeer: new Map(latest), rates: [...rates, rate].slice(-HISTORY_LENGTH) }))
    }
    root.stats.on('peer updated', update)
    return () => { root.stats.off('peer updated', update) }
  }, [root, self])

  return stats
}
