import { AlreadyOpenError, quote, StoreError, toError } from '../../../errors.ts'
import { guestBookKeyring } from '../../../keys/derived-keys.ts'
import { logPrefix, notesPrefix } from '../../../store/layout.ts'
import { erasureOf } from '../../../store/log-store.ts'
import { memoryScope, releaseScope } from '../blobs/blobs.ts'
import type { Keyring } from '../../../keys/keyring.ts'
import type { Engine } from '../../engine.ts'
import type { LoadInit } from '../../session/load.ts'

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
  const { root, init } = engine
  if (init.findOther?.(init.epochs.ids, engine) !== undefined) {
    throw new AlreadyOpenError(`The collaboration ${quote(root.name)} has been opened again. Drop that one`)
  }
  await eraseCopy(init, init.epochs.all.map(({ keyring }) => keyring))
}

/** Deletes the logs under these keys, with their notes, blobs and guest books. None may be open. */
export async function eraseCopy ({ shelf: { store, unwritten }, blocks, network }: Pick<LoadInit, 'shelf' | 'blocks' | 'network'>, keyrings: readonly Keyring[]): Promise<void> {
  const ids = keyrings.flatMap(keyring => [keyring, guestBookKeyring(keyring)]).map(({ verifier }) => verifier.id)
  try {
    const entries = await Promise.all(ids.flatMap(id => [logPrefix(id), notesPrefix(id)]).map(async prefix => store.scan(prefix)))
    await store.write(erasureOf(entries.flat().map(([key]) => key)))
    for (const [index, id] of ids.entries()) {
      unwritten.delete(id)
      await releaseScope(blocks, id)
      await releaseScope(blocks, memoryScope(id, network.peerId))
      await (entries[2 * index].length > 0 ? store.reclaim?.(logPrefix(id)) : undefined)
    }
  } catch (cause) {
    throw cause instanceof StoreError ? cause : new StoreError(`Could not drop ${quote(keyrings[0].verifier.descriptor.name)}: ${toError(cause).message}`, { cause })
  }
}
