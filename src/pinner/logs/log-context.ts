import type { Memory } from '../memory.ts'
import type { CatalogEntry } from './catalog.ts'
import type { Usage } from '../limits.ts'
import type { Predecessors } from './predecessors.ts'
import type { BlobId } from '../../log/holds.ts'
import type { Version } from '../../log/version.ts'
import type { BlockShelf } from '../../store/block-shelf.ts'
import type { KeyValueStore } from '../../store/key-value-store.ts'
import type { PinnerNetwork } from '../../sync/network.ts'
import type { Clock } from '../../time/clock.ts'
import type { RemovedBlobs } from '../blobs/removed-blobs.ts'

/** What all the loaded logs of one pinner share. */
export interface PinnedLogContext {
  readonly store: KeyValueStore
  readonly blocks: BlockShelf
  readonly network: PinnerNetwork
  readonly clock: Clock
  readonly usage: Usage
  readonly memory: Memory
  readonly predecessors: Predecessors
  readonly removed: RemovedBlobs
  readonly idleTimeoutMS: number
  isTrusted(peer: string): boolean
  /** A collaboration has changed, and that is on disk. */
  saved(entry: CatalogEntry, newRecords: number, version: Version): void
  /** Tells the members that have no link that the log has something new. `isClosed` if that is its closing. */
  wake(id: string, isClosed?: boolean): void
  /** A blob has come whole, or the log that holds it has been closed. */
  keptBlob(blob: BlobId): void
  /** A loaded log is no longer in use, and should be closed. */
  idle(id: string, pinned: unknown): void
  /** A collaboration may lack something that a followed pinner has. */
  fellBehind(): void
  report(error: Error): void
}
