import { covers } from '../log/version.ts'
import type { Replication } from './replication.ts'
import type { Loaded } from './session.ts'
import type { Version } from '../log/version.ts'
import type { Replica } from '../sync/replica.ts'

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
  readonly #loaded: Loaded
  readonly #replica: Replica
  readonly #replication: Replication
  #savedVersion: Version
  #status: SyncStatus | undefined

  constructor (loaded: Loaded, replica: Replica, replication: Replication) {
    this.#loaded = loaded
    this.#replica = replica
    this.#replication = replication
    this.#savedVersion = new Map(loaded.store?.hasChanges === true ? [] : loaded.log.version)
  }

  saved (version: Version): void {
    this.#savedVersion = version
  }

  /** The identical object for as long as it says the same. */
  get current (): SyncStatus {
    const { document, log, store } = this.#loaded
    const { openLinks, pinners, synced } = this.#replica
    const isIn = (version: Version | undefined): boolean => version !== undefined && !document.hasUnsealed && covers(version, log.frontier)
    const status: SyncStatus = {
      online: openLinks.length > 0 || pinners.anyResting,
      saved: store !== undefined && isIn(this.#savedVersion),
      synced: synced && (openLinks.some(link => isIn(link.peerVersion)) || pinners.all.some(peer => isIn(pinners.storedBy(peer)))),
      pinned: this.#replication.isCurrentStatePersistedOnPinner()
    }
    if (JSON.stringify(status) !== JSON.stringify(this.#status)) {
      this.#status = Object.freeze(status)
    }
    return this.#status ?? status
  }
}
