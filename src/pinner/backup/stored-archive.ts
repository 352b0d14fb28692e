import { DamagedStoreError, quote, UnavailableError } from '../../errors.ts'
import { Verifier } from '../../keys/verifier.ts'
import { essentialsOf, packArchive } from '../../log/archive.ts'
import { parseBlobRoot, rootIdOf } from '../../log/blob.ts'
import { Log } from '../../log/log.ts'
import { closedKey } from '../../store/layout.ts'
import { fillLog } from '../../store/load-log.ts'
import { readLog } from '../../store/log-store.ts'
import { findEntry } from '../logs/catalog.ts'
import { findClosed } from '../logs/closed-log.ts'
import type { Block } from '../../log/block.ts'
import type { BlobId } from '../../log/holds.ts'
import type { BlockShelf, Claim } from '../../store/block-shelf.ts'
import type { CatalogEntry } from '../logs/catalog.ts'
import type { PinnedLogsInit } from '../logs/pinned-logs.ts'
import type { CID } from 'multiformats/cid'

/** Of the claims of imports and exports. None outlasts a run, so a start frees them all. */
export const STAGING_SCOPE = 'staging'
const MAX_NAMED = 10

/** A log as it is on disk, packed. The same content always gives the same root. */
export interface StoredArchive {
  /** Read first, so it is no newer than the rest. */
  readonly entry: CatalogEntry
  readonly log: Log
  readonly root: CID
  /** All but those of the blobs. */
  readonly blocks: readonly Block[]
  /** Those that the log holds and the pinner has whole. */
  readonly blobs: readonly BlobId[]
  /** Set if part of the log was left out. */
  readonly damage: DamagedStoreError | undefined
  /** Set if the log holds blobs that the pinner lacks. A closed log lacks none: its blobs are the next log's to keep. */
  readonly gap: UnavailableError | undefined
}

/** It does not load the collaboration, so an idle one stays idle. Undefined if there is none. */
export async function packStored ({ store, blocks }: Pick<PinnedLogsInit, 'store' | 'blocks'>, id: string): Promise<StoredArchive | undefined> {
  const entry = await findEntry(store, id)
  if (entry === undefined) {
    return undefined
  }
  const log = new Log()
  const { damage } = fillLog(log, await readLog({ store, unwritten: new Map() }, new Verifier(entry.descriptor)))
  const hasClosing = await store.get(closedKey(id)) !== undefined
  log.closing = (await findClosed(store, id))?.closing
  const claims = await blocks.claims(id)
  const blobs = [...log.holds.keys()].filter(blob => claims.get(blob)?.whole).sort()
  const lacked = log.closing === undefined && !hasClosing ? [...log.holds.keys()].filter(blob => claims.get(blob)?.whole !== true).map(blob => rootIdOf(blob).toString()) : []
  const name = `${quote(entry.descriptor.name)} (${id})`
  const faults = [
    damage.length > 0 && `${damage.length} of the stored records and snapshots of ${name} are damaged, and were left out of its backup`,
    // A record is stored only after all that it follows.
    log.waitingBytes > 0 && `Some stored records of ${name} follow one that is missing, and were left out of its backup`,
    hasClosing && log.closing === undefined && `The closing record of ${name} is damaged, and was left out of its backup`
  ].filter(Boolean)
  return {
    ...packArchive(entry.descriptor, { ...essentialsOf(log), closing: log.closing, blobs }),
    entry,
    log,
    blobs,
    damage: faults.length === 0 ? undefined : new DamagedStoreError(faults.join('. '), { cause: damage.at(0)?.cause }),
    gap: lacked.length === 0
      ? undefined
      : new UnavailableError(`The pinner lacks ${lacked.length} of the attachments and checkpoints of ${name}, so its backup does too: ${lacked.slice(0, MAX_NAMED).join(', ')}${lacked.length > MAX_NAMED ? ' and more' : ''}`, { missing: lacked })
  }
}

/** Puts an archive under a claim, where no change to its log reaches it. False if a blob has gone since it was packed. */
export async function setAside (shelf: BlockShelf, claim: Claim, { entry, blocks, blobs }: Pick<StoredArchive, 'entry' | 'blocks' | 'blobs'>): Promise<boolean> {
  for (const blob of blobs) {
    const root = await shelf.get(rootIdOf(blob))
    await (root && shelf.share([root.cid, ...parseBlobRoot(root).leafIds], claim, 0))
    // A release first marks its claim as not whole. If that has not happened yet, it will find this claim on every block.
    if ((await shelf.claims(entry.id, blob)).get(blob)?.whole !== true) {
      return false
    }
    if (root === undefined) {
      throw missingBlock(rootIdOf(blob), entry.id)
    }
  }
  for (const block of blocks) {
    await shelf.put(claim, block)
  }
  return true
}

export function missingBlock (cid: CID, id: string): DamagedStoreError {
  return new DamagedStoreError(`The block ${cid.toString()} of the collaboration ${id} is damaged or missing in the repo`)
}
