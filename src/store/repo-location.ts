import type { LevelDatabase } from './key-value-store.ts'

/** Where repos are on this platform, imported as `#repo-location`. */
export interface RepoLocation {
  /** Opens the database at `path`, and makes it if it is not there. */
  open(path: string): Promise<{ level: LevelDatabase, close(): Promise<void> }>
}
