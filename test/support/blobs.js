import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

export const CHUNK = 256 * 1024

export async function bytesOf (stream) {
  return Buffer.from(await new Response(stream).arrayBuffer())
}

// How many blocks of attachments and checkpoints a repo's directory has.
export async function countBlocks (repo) {
  const entries = await readdir(join(repo, 'blocks'), { recursive: true, withFileTypes: true }).catch(() => [])
  return entries.filter(entry => entry.isFile()).length
}
