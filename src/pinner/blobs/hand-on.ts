import { Verifier } from '../../keys/verifier.ts'
import { rootIdOf } from '../../log/blob.ts'
import { successorOf } from '../../log/closing.ts'
import { findEntry } from '../logs/catalog.ts'
import { findClosed } from '../logs/closed-log.ts'
import type { BlobId } from '../../log/holds.ts'
import type { BlockShelf } from '../../store/block-shelf.ts'
import type { KeyValueStore } from '../../store/key-value-store.ts'
import type { PinnedLog } from '../logs/pinned-log.ts'

interface Logs {
  readonly init: { readonly store: KeyValueStore, readonly blocks: BlockShelf }
  use(verifier: Verifier, use: (pinned: PinnedLog) => unknown): Promise<void>
}

/** The ids of the logs that keep a blob. */
export async function keepersOf (blocks: BlockShelf, blob: BlobId): Promise<string[]> {
  return (await blocks.claimants(rootIdOf(blob))).filter(({ tag }) => tag === blob).map(({ scope }) => scope)
}

/** A closed log keeps a blob only until the log that it names has it, or nobody could ever let it go. */
export async function handOn (logs: Logs, blob: BlobId): Promise<void> {
  const { store, blocks } = logs.init
  const scopes = await keepersOf(blocks, blob)
  for (const scope of scopes.length > 1 ? scopes : []) {
    const [closed, entry] = await Promise.all([findClosed(store, scope), findEntry(store, scope)])
    const verifier = entry && new Verifier(entry.descriptor)
    const successor = closed && verifier && successorOf(closed.closing, verifier).id
    if (verifier !== undefined && successor !== undefined && successor !== scope && (await blocks.claims(successor, blob)).get(blob)?.whole === true) {
      await logs.use(verifier, pinned => {
        pinned.blobs.release(blob)
        pinned.leaveIfUnused()
      })
    }
  }
}
