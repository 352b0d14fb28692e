import { open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'

/** For the `catch` of a read: undefined if there is no such file. */
export function unlessMissing (error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') {
    throw error
  }
  return undefined
}

/** Makes or replaces a file, whole or not at all. It is on disk when this resolves. */
export async function replaceFile (path: string, bytes: Uint8Array | string): Promise<void> {
  const part = partOf(path)
  try {
    const file = await open(part, 'w')
    await file.writeFile(bytes).then(async () => file.sync()).finally(async () => file.close())
    await rename(part, path)
  } catch (error) {
    // On a full disk, half a file would keep the last of the room.
    await rm(part, { force: true }).catch(() => {})
    throw error
  }
  await syncDirectories(dirname(path))
}

/** Where `replaceFile` writes first, and so what a crash may leave. */
export function partOf (path: string): string {
  return `${path}.part`
}

export async function syncDirectories (...paths: string[]): Promise<void> {
  // Windows cannot open a directory, and does not need to.
  for (const path of process.platform === 'win32' ? [] : paths) {
    const directory = await open(path, 'r')
    await directory.sync().finally(async () => directory.close())
  }
}
