import type { BlockFiles } from './block-files.ts'
import type { KeyValueStore } from './key-value-store.ts'

/** Where repos are on this platform, imported as `#repo-location`. */
export interface RepoLocation {
  /** Throws if the library cannot run here at all. */
  checkPlatform?(): void
  /** Opens the database at `path`, and makes it if it is not there. */
  open(path: string, report: (error: Error) => void): Promise<OpenDatabase>
  /** Makes a caller's store safe to use after a failed write, where the database behind it needs that. */
  guard?(store: KeyValueStore, database: unknown, report: (error: Error) => void): Promise<KeyValueStore>
}

/** What the tabs that share a repo know of each other. */
export interface Tabs {
  /** Runs `step` while no other tab runs one. */
  exclusively<T>(step: () => Promise<T>): Promise<T>
  /** Says that this tab has a collaboration open, until the function that it returns is called. */
  markOpen(id: string): () => void
  isOpenInAnother(id: string): Promise<boolean>
  /** Gives a message to the `heard` of each other tab. */
  tell(message: string): void
  heard?(message: string): void
}

export interface OpenDatabase {
  readonly store: KeyValueStore
  /** Set where blocks are kept apart from the store. */
  readonly files?: BlockFiles
  /** Where tabs share a repo, each has a number that no other has at the time, and with it a peer id. */
  readonly seat?: number
  /** The same for all the tabs that share it. */
  readonly tabGroup?: string
  readonly tabs?: Tabs
  close(): Promise<void>
}
