import { access, mkdir, open, readFile, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import type { BlockFiles } from './block-files.ts'

/** A file for each block. LevelDB would rewrite large values as it compacts, and map all that it reads into memory. */
export function blockFilesAt (directory: string): BlockFiles {
  const pathOf = (name: string): string => join(directory, name.slice(-2), name)
  return {
    has: async name => access(pathOf(name)).then(() => true, () => false),

    get: async name => readFile(pathOf(name)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') {
        throw error
      }
      return undefined
    }),

    // Renamed into place, because another claim may be relying on a copy that is there already.
    async put (name, bytes) {
      const path = pathOf(name)
      const created = await mkdir(dirname(path), { recursive: true })
      await flushed(`${path}.part`, 'w', bytes)
      await rename(`${path}.part`, path)
      // Windows cannot open a directory, and does not need to.
      for (const changed of process.platform === 'win32' ? [] : [dirname(path), ...created === undefined ? [] : [directory, dirname(directory)]]) {
        await flushed(changed, 'r')
      }
    },

    async delete (name) {
      await Promise.all([pathOf(name), `${pathOf(name)}.part`].map(async path => rm(path, { force: true })))
    }
  }
}

async function flushed (path: string, flags: string, bytes?: Uint8Array): Promise<void> {
  const file = await open(path, flags)
  try {
    await (bytes && file.writeFile(bytes))
    await file.sync()
  } finally {
    await file.close()
  }
}
