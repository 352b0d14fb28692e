import { Verifier } from '../keys/verifier.ts'
import { rootIdOf } from '../log/blob.ts'
import { successorOf } from '../log/closing.ts'
import { findEntry } from './catalog.ts'
import { findClosed } from './closed-log.ts'
import type { Vault } from './vault.ts'
import type { BlobId } from '../log/holds.ts'
import type { BlockShelf } from '../store/block-shelf.ts'

/** The ids of the logs that keep a blob. */
export async function keepersOf (blocks: BlockShelf, blob: BlobId): Promise<string[]> {
  return (await blocks.claimants(rootIdOf(blob))).filter(({ tag }) => tag === blob).map(({ scope }) => scope)
}

/** A closed log keeps a blob only until the log that it names has it, or nobody could ever let it go. */
export async function handOn (vault: Vault, blob: BlobId): Promise<void> {
  const { store, blocks } = vault.init
  const scopes = await keepersOf(blocks, blob)
  for (const scope of scopes.length > 1 ? scopes : []) {
    const [closed, entry] = await Promise.all([findClosed(store, scope), findEntry(store, scope)])
    const verifier = entry && new Verifier(entry.descriptor)
    const successor = closed && verifier && successorOf(closed.closing, verifier).id
    if (verifier !== undefined && successor !== undefined && successor !== scope && (await blocks.claims(successor, blob)).get(blob)?.whole === true) {
      await vault.use(verifier, holding => {
        holding.blobs.release(blob)
        holding.leaveIfUnused()
      })
    }
  }
}
