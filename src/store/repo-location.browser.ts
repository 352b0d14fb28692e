import { Level } from 'level'
import type { RepoLocation } from './repo-location.ts'

/** The path names an IndexedDB database. */
export const repoLocation: RepoLocation = {
  async open (path) {
    const level = new Level(path)
    await level.open()
    return { level, close: async () => level.close() }
  }
}
