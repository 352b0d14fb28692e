import { covers } from '../../../log/version.ts'
import { Throttle } from '../../../time/throttle.ts'
import type { Replication } from './replication.ts'
import type { Version } from '../../../log/version.ts'
import type { Feature, FeatureHost } from '../../feature.ts'

/** Where the current state is. */
export interface SyncStatus {
  /** Whether a member or a pinner is within reach. */
  readonly online: boolean
  /** Whether it is all in the repo here. Never under the `memory` strategy. */
  readonly saved: boolean
  /** Whether this replica has caught up with another, and another has all of it. */
  readonly synced: boolean
  /** How many trusted pinners have it on disk. */
  readonly pinned: number
}

type StatusHost = Pick<FeatureHost, 'session' | 'extent' | 'document' | 'synced' | 'clock' | 'hooks' | 'fire'>

export function statusFeature (host: StatusHost, replication: Pick<Replication, 'isCurrentStatePersistedOnPinner'>): Feature<{ status(): SyncStatus }> {
  const measure = (): SyncStatus => Object.freeze({ ...statusOf(host), pinned: replication.isCurrentStatePersistedOnPinner() })
  let latest = measure()
  let told = latest
  // The identical object for as long as it says the same.
  const status = (): SyncStatus => {
    const now = measure()
    latest = now.online === latest.online && now.saved === latest.saved && now.synced === latest.synced && now.pinned === latest.pinned ? latest : now
    return latest
  }
  // Once a turn, however many changes there are in it.
  const tell = new Throttle(host.clock, 0, () => {
    if (status() !== told) {
      told = latest
      host.fire('status changed', () => [told])
    }
  })
  for (const hook of ['changed', 'applied', 'pushed', 'saved', 'acknowledged', 'pinners changed', 'synced changed', 'peers reset', 'stopped'] as const) {
    host.hooks.on(hook, tell.request, tell)
  }
  return () => ({ status })
}

function statusOf ({ document, extent, synced, session: { log, store, replica, savedVersion } }: StatusHost): Omit<SyncStatus, 'pinned'> {
  const { openLinks, pinners } = replica
  const isIn = (version: Version | undefined, { frontier } = extent): boolean => version !== undefined && !document.hasUnlogged && covers(version, frontier)
  return {
    online: openLinks.length > 0 || pinners.anyResting,
    // What the document has beyond the log is stored with earlier logs, by the same writes.
    saved: store !== undefined && isIn(savedVersion, log) && (extent === log || !(store.hasChanges || store.isWriting)),
    synced: synced && (openLinks.some(link => isIn(link.peerVersion)) || pinners.all.some(peer => isIn(pinners.storedBy(peer))))
  }
}
