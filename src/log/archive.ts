import * as dagCbor from '@ipld/dag-cbor'
import * as raw from 'multiformats/codecs/raw'
import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes } from '../encoding/bytes.ts'
import { InvalidDataError } from '../errors.ts'
import { readDescriptor, Verifier, writeDescriptor } from '../keys/verifier.ts'
import { blobIdOf, CHUNK_BYTES, rootIdOf } from './blob.ts'
import { createBlock, decodeNode, linksIn } from './block.ts'
import { checkClosing } from './closing.ts'
import { parseRecord, verifyRecord } from './record.ts'
import { assembleSnapshot, blocksOf, parseRoot, verifyRoot } from './snapshot.ts'
import type { Block } from './block.ts'
import type { Closing } from './closing.ts'
import type { BlobId } from './holds.ts'
import type { Log } from './log.ts'
import type { LogRecord } from './record.ts'
import type { Snapshot } from './snapshot.ts'
import type { Descriptor } from '../keys/verifier.ts'
import type { CID } from 'multiformats/cid'

const FORMAT = 1
const LINKS_PER_PAGE = 8192
const VERIFIED_AT_ONCE = 256

/** Verified records in a causal order, and verified snapshots. */
export interface LogParts {
  readonly records: readonly LogRecord[]
  readonly snapshots: readonly Snapshot[]
}

/** One log as an IPFS DAG, still sealed. It is what a backup holds, and what a pinning service pins. */
export interface Archive extends LogParts {
  readonly closing: Closing | undefined
  /** The DAG links to their roots. */
  readonly blobs: readonly BlobId[]
}

/** The latest snapshots and the records since, which is all that it takes to restore the log. */
export function essentialsOf (log: Log): LogParts {
  return { snapshots: log.latestSnapshots, records: log.recordsSinceSnapshots }
}

/** `blocks` are all but those of the blobs, with the root first. */
export function packArchive (descriptor: Descriptor, { snapshots, records, closing, blobs }: Archive): { root: CID, blocks: Block[] } {
  const out = new ByteWriter()
  const stream = out.list(records, record => out.bytes(record.bytes)).finish()
  const leaves = inSlices(stream, CHUNK_BYTES).map(bytes => createBlock(raw.code, bytes))
  const pages = inSlices(blobs.map(rootIdOf), LINKS_PER_PAGE).map(links => node({ blobs: links }))
  const root = node({
    log: writeDescriptor(new ByteWriter(), descriptor).finish(),
    closing: closing?.bytes ?? new Uint8Array(),
    snapshots: snapshots.map(snapshot => snapshot.root.cid),
    records: leaves.map(leaf => leaf.cid),
    pages: pages.map(page => page.cid)
  })
  return { root: root.cid, blocks: [root, ...snapshots.flatMap(blocksOf), ...leaves, ...pages] }
}

/** Whose log an archive is of, from its root alone. */
export function verifierOfArchive (root: Block): Verifier {
  const reader = new ByteReader(bytesIn(decodeNode(root, 'archive', FORMAT).log))
  const verifier = new Verifier(readDescriptor(reader))
  reader.end()
  return verifier
}

/** Checks every signature. `get` gives a block that matches its CID, or rejects. The blobs' blocks are not asked for. */
export async function readArchive (root: Block, get: (cid: CID) => Promise<Block>): Promise<Archive> {
  const verifier = verifierOfArchive(root)
  const fields = decodeNode(root, 'archive', FORMAT)
  const seen = new Set<string>()
  // Sealed blocks never repeat. A root that named one many times would have a small file fill the memory.
  const getOnce = async (cid: CID): Promise<Block> =>
    seen.size < seen.add(cid.toString()).size ? get(cid) : Promise.reject(new InvalidDataError('An archive names a block twice'))
  const getAll = async (cids: readonly CID[]): Promise<Block[]> => inOrder(cids, getOnce)
  const snapshots = await inOrder(linksIn(fields.snapshots, dagCbor.code), async cid => {
    const snapshotRoot = parseRoot(await getOnce(cid))
    await verifyRoot(snapshotRoot, verifier)
    return assembleSnapshot(snapshotRoot, await getAll(snapshotRoot.leafIds))
  })
  const reader = new ByteReader(concatBytes((await getAll(linksIn(fields.records, raw.code))).map(leaf => leaf.bytes)))
  const records = reader.list(() => parseRecord(reader.bytes()))
  reader.end()
  await inOrder(inSlices(records, VERIFIED_AT_ONCE), async batch => Promise.all(batch.map(async record => verifyRecord(record, verifier))))
  const pages = await getAll(linksIn(fields.pages, dagCbor.code))
  const closing = bytesIn(fields.closing)
  return {
    snapshots,
    records,
    closing: closing.length === 0 ? undefined : await checkClosing(closing, verifier),
    blobs: pages.flatMap(page => linksIn(decodeNode(page, 'archive', FORMAT).blobs, dagCbor.code)).map(blobIdOf)
  }
}

function node (fields: object): Block {
  return createBlock(dagCbor.code, dagCbor.encode({ format: FORMAT, ...fields }))
}

async function inOrder<T, Result> (items: readonly T[], step: (item: T) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = []
  for (const item of items) {
    results.push(await step(item))
  }
  return results
}

function inSlices<T extends { length: number, slice(start: number, end: number): T }> (whole: T, length: number): T[] {
  return Array.from({ length: Math.ceil(whole.length / length) }, (_, index) => whole.slice(index * length, (index + 1) * length))
}

function bytesIn (field: unknown): Uint8Array {
  if (!(field instanceof Uint8Array)) {
    throw new InvalidDataError('A block is not the archive that it should be')
  }
  return field
}
