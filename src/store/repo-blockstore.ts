import { BaseBlockstore } from 'blockstore-core'
import { checkBlock } from '../log/block.ts'
import { blockIndexPrefix, indexedBlockKey } from './layout.ts'
import type { BlockShelf } from './block-shelf.ts'
import type { KeyValueStore } from './key-value-store.ts'
import type { Blockstore } from 'interface-blockstore'
import type { CID } from 'multiformats/cid'

type Options = Parameters<Blockstore['get']>[1]

/**
 * The blockstore that Helia sees: its own blocks, and for reading those of the shelf and of saved snapshots too,
 * which its garbage collection cannot reach. Snapshot blocks are stored with their log, so they are written in
 * the same batch as the trim that relies on them.
 */
export class RepoBlockstore extends BaseBlockstore {
  readonly #own: Blockstore
  readonly #store: KeyValueStore
  readonly #shelf: BlockShelf

  constructor (own: Blockstore, store: KeyValueStore, shelf: BlockShelf) {
    super()
    this.#own = own
    this.#store = store
    this.#shelf = shelf
  }

  override async has (cid: CID, options?: Options): Promise<boolean> {
    return await this.#shelf.has(cid) || await this.#own.has(cid, options) || await this.#snapshotBlock(cid) !== undefined
  }

  override async * get (cid: CID, options?: Options): AsyncGenerator<Uint8Array> {
    const bytes = (await this.#shelf.get(cid))?.bytes ?? await this.#snapshotBlock(cid)
    yield * bytes === undefined ? this.#own.get(cid, options) : [bytes]
  }

  override async put (...args: Parameters<Blockstore['put']>): Promise<CID> {
    return this.#own.put(...args)
  }

  override async delete (cid: CID, options?: Options): Promise<void> {
    return this.#own.delete(cid, options)
  }

  override getAll (options?: Options): ReturnType<Blockstore['getAll']> {
    return this.#own.getAll(options)
  }

  async #snapshotBlock (cid: CID): Promise<Uint8Array | undefined> {
    const [entry] = await this.#store.scan(blockIndexPrefix(cid))
    const bytes = entry === undefined ? undefined : await this.#store.get(indexedBlockKey(entry[0]))
    return bytes && checkBlock(cid, bytes)?.bytes
  }
}
