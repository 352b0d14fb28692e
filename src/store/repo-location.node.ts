import { mkdir, readFile, realpath, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { Level } from 'level'
import { RepoLockedError } from '../errors.ts'
import { blockFilesAt } from './block-files.node.ts'
import { levelStore } from './key-value-store.ts'
import { checkRepoFormat, REPO_FORMAT } from './layout.ts'
import type { RepoLocation } from './repo-location.ts'

// LevelDB's lock is a POSIX record lock, which a failed second open in the same process would release.
const openHere = new Set<string>()

/** The path names a directory. */
export const repoLocation: RepoLocation = {
  async open (path) {
    // The format is also in a file of its own, because merely opening LevelDB rewrites its files.
    const formatFile = join(path, 'peer-base-format')
    const format = await readFile(formatFile, 'utf8').catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') {
        throw error
      }
      return ''
    })
    // An empty file is what a crash leaves while the repo is being made.
    if (format === '') {
      await mkdir(path, { recursive: true, mode: 0o700 })
      await writeFile(formatFile, `${REPO_FORMAT}\n`)
    } else {
      checkRepoFormat(resolve(path), format)
    }

    const directory = await realpath(path)
    if (openHere.has(directory)) {
      throw inUse(directory, 'another app in this process')
    }
    openHere.add(directory)
    // Nearly all of the data is ciphertext, which does not compress.
    const level = new Level(join(directory, 'level'), { compression: false })
    try {
      await level.open()
    } catch (error) {
      openHere.delete(directory)
      const { cause } = error as { cause?: { code?: string } }
      throw cause?.code === 'LEVEL_LOCKED' ? inUse(directory, 'another process', cause) : cause ?? error
    }
    return {
      store: levelStore(level),
      files: blockFilesAt(join(directory, 'blocks')),
      async close () {
        await level.close()
        openHere.delete(directory)
      }
    }
  }
}

function inUse (directory: string, by: string, cause?: unknown): RepoLockedError {
  return new RepoLockedError(`The repo ${directory} is in use by ${by}. Stop that one, or give this one its own ipfs.repo`, { cause })
}
