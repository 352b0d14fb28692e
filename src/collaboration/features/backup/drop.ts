import { AlreadyOpenError, quote, StoreError, toError } from '../../../errors.ts'
import { logPrefix, notesPrefix } from '../../../store/layout.ts'
import { erasureOf } from '../../../store/log-store.ts'
import { memoryScope, releaseScope } from '../blobs/blobs.ts'
import type { Engine } from '../../engine.ts'

export interface DropInit {
  /** Whether another tab has the collaboration open. */
  isOpenElsewhere?(): Promise<boolean>
  /** Runs `step` while no collaboration of this name is being opened. */
  inTurn?(step: () => Promise<void>): Promise<void>
}

/** Stops a collaboration, and deletes all that the repo has of it under any of its keys. */
export async function drop (engine: Engine, { isOpenElsewhere, inTurn }: DropInit): Promise<void> {
  // The other tab's later saves would follow records that are gone.
  if (isOpenElsewhere !== undefined && await isOpenElsewhere()) {
    throw new AlreadyOpenError(`The collaboration ${quote(engine.root.name)} is open in another tab. Close it there first`)
  }
  // A full disk is a good reason to drop something, so a last save that fails does not stand in the way.
  const stopped = engine.stop().catch(() => {})
  const step = async (): Promise<void> => stopped.then(async () => erase(engine))
  return inTurn?.(step) ?? step()
}

async function erase (engine: Engine): Promise<void> {
  const { root, init: { epochs: { ids }, shelf: { store, unwritten }, blocks, network, findOther } } = engine
  if (findOther?.(ids, engine) !== undefined) {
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
