import { covers } from '../log/version.ts'
import type { Replication } from './replication.ts'
import type { Succession } from './rotation/succession.ts'
import type { Version } from '../log/version.ts'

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

export class StatusTracker {
  readonly #succession: Succession
  readonly #replication: Replication
  #status: SyncStatus | undefined

  constructor (succession: Succession, replication: Replication) {
    this.#succession = succession
    this.#replication = replication
  }

  /** The identical object for as long as it says the same. */
  get current (): SyncStatus {
    const { document, extent, synced, session: { log, store, replica, savedVersion } } = this.#succession
    const { openLinks, pinners } = replica
    const isIn = (version: Version | undefined, { frontier } = extent): boolean => version !== undefined && !document.hasUnlogged && covers(version, frontier)
    const status: SyncStatus = {
      online: openLinks.length > 0 || pinners.anyResting,
      // What the document has beyond the log is stored with earlier logs, by the same writes.
      saved: store !== undefined && isIn(savedVersion, log) && (extent === log || !(store.hasChanges || store.isWriting)),
      synced: synced && (openLinks.some(link => isIn(link.peerVersion)) || pinners.all.some(peer => isIn(pinners.storedBy(peer)))),
      pinned: this.#replication.isCurrentStatePersistedOnPinner()
    }
    if (JSON.stringify(status) !== JSON.stringify(this.#status)) {
      this.#status = Object.freeze(status)
    }
    return this.#status ?? status
  }
}
