import { AlreadyOpenError, quote, StoreError, toError } from '../errors.ts'
import { logPrefix, notesPrefix } from '../store/layout.ts'
import { erasureOf } from '../store/log-store.ts'
import { memoryScope, releaseScope } from './blobs/blobs.ts'
import type { OpenCollaboration } from './collaboration.ts'
import type { TreeInit } from './tree.ts'

/** Stops a collaboration, and deletes all that the repo has of it under any of its keys. */
export async function drop ({ lineage, shelf, blocks, network, findOther }: TreeInit, root: OpenCollaboration): Promise<void> {
  const { store, unwritten } = shelf
  // A full disk is a good reason to drop something, so a last save that fails does not stand in the way.
  await root.stop().catch(() => {})
  const ids = lineage.epochs.map(({ id }) => id)
  if (findOther?.(ids, root) !== undefined) {
    throw new AlreadyOpenError(`The collaboration ${quote(root.name)} has been opened again. Drop that one`)
  }
  try {
    const entries = await Promise.all(ids.flatMap(id => [logPrefix(id), notesPrefix(id)]).map(async prefix => store.scan(prefix)))
    await store.write(erasureOf(entries.flat().map(([key]) => key)))
    for (const id of ids) {
      unwritten.delete(id)
      await releaseScope(blocks, id)
      await releaseScope(blocks, memoryScope(id, network.peerId))
      await store.reclaim?.(logPrefix(id))
    }
  } catch (cause) {
    throw cause instanceof StoreError ? cause : new StoreError(`Could not drop ${quote(root.name)}: ${toError(cause).message}`, { cause })
  }
}
