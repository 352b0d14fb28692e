import { inChunks } from '../../encoding/streams.ts'
import { ChangeTooLargeError, NotFoundError, StoppedError, toError } from '../../errors.ts'
import { randomBytes, SECRET_BYTES } from '../../keys/primitives.ts'
import { blobIdOf, CHUNK_BYTES, createBlobRoot, MAX_BLOB_BYTES, parseBlobRoot, rootIdOf } from '../../log/blob.ts'
import { openLeaf, sealLeaf } from '../../log/sealing.ts'
import { seqOf } from '../../log/version.ts'
import { OptionReader } from '../../options.ts'
import { blobBlocks, keepBlob } from '../../store/blob-blocks.ts'
import { withStaging } from '../../store/staging.ts'
import { BlockFetcher } from '../../sync/block-fetcher.ts'
import { readSignal } from '../waiters.ts'
import type { Block } from '../../log/block.ts'
import type { BlobId, Hold, Holds } from '../../log/holds.ts'
import type { BlockShelf, ClaimState } from '../../store/block-shelf.ts'
import type { TransferProgress } from '../../sync/catch-up.ts'
import type { Succession } from '../rotation/succession.ts'
import type { AbortOptions } from '../waiters.ts'
import type { CID } from 'multiformats/cid'

/** Another tab may be in the middle of storing a blob, so one that is unfinished is left for this long. */
const ORPHAN_MS = 24 * 60 * 60 * 1000
const DEFAULT_TIMEOUT_MS = 30_000

export interface FetchOptions extends AbortOptions {
  /** How long to wait with no block coming before `UnavailableError`. Default 30000. */
  timeoutMS?: number
}

export interface TransferOptions extends FetchOptions {
  /** In bytes of the content. */
  onProgress?(progress: TransferProgress): void
}

/** One piece of work on blobs, which stopping the collaboration aborts. */
export interface Transfer {
  readonly signal: AbortSignal
  fetch(cid: CID, signal: AbortSignal): Promise<Block>
  progress(done: number, total: number): void
}

/** The blobs of a document at a member: stores new ones, fetches others when they are asked for, and frees those let go. */
export class Blobs {
  readonly shelf: BlockShelf
  /** Of the claims that it makes. */
  readonly scope: string
  readonly #succession: Succession
  readonly #report: (error: Error) => void
  readonly #transfers = new Set<AbortController>()
  readonly #work = new Set<Promise<unknown>>()
  /** Those that have been held here, and not yet freed. */
  readonly #known = new Map<BlobId, Hold | undefined>()
  #stopped = false

  constructor (succession: Succession, report: (error: Error) => void) {
    const { blocks, clock } = succession.init
    this.shelf = blocks
    this.#succession = succession
    this.#report = report
    this.scope = this.#scopeOf(succession.lineage.line[0].id)
    this.changed()
    // A whole blob that is not held may be the only copy of one whose record is yet to come back from a peer.
    this.#sweep((tag, { time, whole }) => (!whole || succession.session.store === undefined) && !this.holds.has(tag) && Math.abs(clock.now() - time) > ORPHAN_MS)
  }

  get holds (): Holds {
    const { document, session } = this.#succession
    return document.extentWith(session.log).holds
  }

  /** Checks the options now. What it returns starts the transfer, and gives the function that ends it. */
  prepare (given: unknown): (cancelled?: AbortSignal) => [Transfer, () => void] {
    const { network, clock } = this.#succession.init
    const options = new OptionReader(given)
    const signal = readSignal(given)
    const timeoutMS = options.duration('timeoutMS', DEFAULT_TIMEOUT_MS, 1)
    const onProgress = (options.get('onProgress') ?? (() => {})) as Required<TransferOptions>['onProgress']
    if (typeof onProgress !== 'function') {
      throw options.invalid('onProgress', 'a function')
    }
    return cancelled => {
      const controller = new AbortController()
      const causes = [signal, cancelled].filter(cause => cause !== undefined)
      const follow = (): void => { causes.filter(cause => cause.aborted).forEach(cause => { controller.abort(cause.reason) }) }
      const { fetch } = new BlockFetcher({ network, clock, timeoutMS, sources: () => this.#sources })
      causes.forEach(cause => { cause.addEventListener('abort', follow) })
      follow()
      this.#transfers.add(controller)
      if (this.#stopped) {
        controller.abort(stoppedError())
      }
      return [{ signal: controller.signal, fetch, progress: (done, total) => { onProgress({ done, total }) } }, () => {
        causes.forEach(cause => { cause.removeEventListener('abort', follow) })
        this.#transfers.delete(controller)
      }]
    }
  }

  /** Runs a transfer that stopping waits for. */
  async run<T> (options: unknown, use: (transfer: Transfer) => Promise<T>): Promise<T> {
    const [transfer, end] = this.prepare(options)()
    return this.#track(use(transfer).finally(end))
  }

  /** Stores a new blob, and then holds it. `noteFor` gives what readers must know of it. */
  async add (
    source: AsyncIterable<Uint8Array>, transfer: Transfer, expectedSize?: number, noteFor?: (key: Uint8Array) => Uint8Array
  ): Promise<{ blob: BlobId, key: Uint8Array, size: number }> {
    const { shelf, scope } = this
    const key = randomBytes(SECRET_BYTES)
    const leafIds: CID[] = []
    let size = 0
    const blob = await withStaging(shelf, scope, async claim => {
      for await (const chunk of inChunks(source, CHUNK_BYTES)) {
        size += chunk.length
        if (Math.max(size, expectedSize ?? 0) > MAX_BLOB_BYTES) {
          throw new ChangeTooLargeError(`An attachment or a checkpoint may have at most ${MAX_BLOB_BYTES} bytes`)
        }
        transfer.signal.throwIfAborted()
        const leaf = sealLeaf(key, leafIds.length, chunk)
        await shelf.put(claim, leaf)
        leafIds.push(leaf.cid)
        transfer.progress(size, expectedSize ?? Infinity)
      }
      const root = createBlobRoot(leafIds, size)
      await shelf.put(claim, root)
      await shelf.share([root.cid, ...leafIds], { scope, tag: blobIdOf(root.cid) }, root.storedBytes)
      return blobIdOf(root.cid)
    })
    try {
      transfer.signal.throwIfAborted()
      this.#change(() => { this.#succession.document.hold(blob, noteFor?.(key)) })
    } catch (error) {
      await shelf.release({ scope, tag: blob })
      throw error
    }
    return { blob, key, size }
  }

  /** Resolves to whether it was held. */
  async remove (blob: BlobId): Promise<boolean> {
    // The caller may be inside a transaction, which has ended by the next turn.
    await Promise.resolve()
    const isHeld = this.holds.has(blob)
    this.#change(() => isHeld && this.#succession.document.release(blob))
    return isHeld
  }

  /** The root, then the leaves, still sealed. */
  blocks (blob: BlobId, { fetch, signal }: Pick<Transfer, 'fetch'> & { signal?: AbortSignal }): AsyncGenerator<Block> {
    return blobBlocks(blob, { shelf: this.shelf, scope: this.scope, fetch, signal })
  }

  /** Claims a blob whose blocks are on the shelf. */
  async adopt (blob: BlobId, get: (cid: CID) => Promise<Block>): Promise<void> {
    await keepBlob(blob, { shelf: this.shelf, scope: this.scope, fetch: get })
  }

  async * read (what: string, blob: BlobId, key: Uint8Array, transfer: Transfer): AsyncGenerator<Uint8Array> {
    transfer.signal.throwIfAborted()
    if (!this.holds.has(blob)) {
      throw notHeld(what, blob)
    }
    let size: number | undefined
    let index = 0
    for await (const block of this.blocks(blob, transfer)) {
      transfer.signal.throwIfAborted()
      if (size === undefined) {
        size = parseBlobRoot(block).size
      } else {
        const chunk = openLeaf(key, index++, block)
        transfer.progress(Math.min(index * CHUNK_BYTES, size), size)
        yield chunk
      }
    }
  }

  /** To be called when the holds have changed, or blobs that may not be held have been adopted. */
  changed (adopted: readonly BlobId[] = []): void {
    adopted.forEach(blob => this.#known.set(blob, this.#known.get(blob)))
    this.holds.forEach((hold, blob) => this.#known.set(blob, hold))
    if (this.#succession.session.store === undefined) {
      this.saved()
    }
  }

  /** Frees what has been let go, once all of the log is on disk. Until then a crash would bring the hold back. */
  saved (): void {
    const { version, holds } = this.#succession.document.extentWith(this.#succession.session.log)
    // A hold that a reader has dropped with its late edits was never let go, and a writer may yet bring it over.
    const gone = [...this.#known].filter(([blob, hold]) => !holds.has(blob) && (hold === undefined || seqOf(version, hold.writer) >= hold.seq)).map(([blob]) => blob)
    const { store } = this.#succession.session
    if (gone.length > 0 && (store === undefined || !(store.hasLogChanges || store.isWriting))) {
      gone.forEach(blob => this.#known.delete(blob))
      this.#sweep(tag => gone.includes(tag) && !this.holds.has(tag))
    }
  }

  abort (): void {
    this.#stopped = true
    this.#transfers.forEach(controller => { controller.abort(stoppedError()) })
  }

  /** To be called after `abort` and the last save. */
  async end (): Promise<void> {
    await Promise.all(this.#work)
    await (this.#succession.session.store === undefined ? this.shelf.releaseAll(this.scope).catch(this.#report) : undefined)
  }

  get #sources (): string[] {
    const { replica } = this.#succession.session
    return [...new Set([...replica.pinners.all, ...replica.openLinks.map(link => link.peer), ...replica.members()])]
  }

  #change (change: () => unknown): void {
    if (this.#stopped) {
      throw stoppedError()
    }
    this.#succession.checkWritable()
    change()
    this.#succession.session.secure()
  }

  #scopeOf (id: string): string {
    const { session, init } = this.#succession
    return session.store === undefined ? memoryScope(id, init.network.peerId) : id
  }

  #sweep (isDue: (tag: string, state: ClaimState) => boolean): void {
    this.#track(Promise.all(this.#succession.lineage.epochs.map(async ({ id }) => this.shelf.releaseAll(this.#scopeOf(id), isDue))))
      .catch((error: unknown) => { this.#report(toError(error)) })
  }

  async #track<T> (work: Promise<T>): Promise<T> {
    const ended: Promise<unknown> = work.catch(() => {}).then(() => this.#work.delete(ended))
    this.#work.add(ended)
    return work
  }
}

/** What is not to be kept is claimed apart, so that letting it go takes nothing from a stored copy or another tab. */
export function memoryScope (id: string, peer: string): string {
  return `${id}-${peer}`
}

export function notHeld (what: string, blob: BlobId): NotFoundError {
  return new NotFoundError(`The ${what} ${rootIdOf(blob).toString()} is not in this collaboration. It has been removed, is of another, or has not reached this replica yet`)
}

function stoppedError (): StoppedError {
  return new StoppedError('The collaboration has been stopped')
}
