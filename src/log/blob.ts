import * as dagCbor from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import * as raw from 'multiformats/codecs/raw'
import { fromHex, toHex } from '../encoding/bytes.ts'
import { attempt, InvalidDataError } from '../errors.ts'
import { HASH_BYTES, SEALING_BYTES } from '../keys/primitives.ts'
import { cidOf, createBlock, decodeNode, linksIn } from './block.ts'
import type { Block } from './block.ts'
import type { BlobId } from './holds.ts'

const FORMAT = 1

export const CHUNK_BYTES = 256 * 1024
/** Its root then still fits in a block that any IPFS node will pass on. */
export const MAX_BLOB_BYTES = 16_384 * CHUNK_BYTES

/** Lists the leaves of a blob. Each is one chunk, encrypted under a key of the blob's own, so it outlasts a rotation. */
export interface BlobRoot extends Block {
  readonly leafIds: readonly CID[]
  /** Of the plaintext. */
  readonly size: number
  /** Of the root and all leaves. */
  readonly storedBytes: number
}

export function blobIdOf (cid: CID): BlobId {
  return toHex(cid.multihash.digest)
}

export function rootIdOf (blob: BlobId): CID {
  return cidOf(dagCbor.code, fromHex(blob))
}

/** Undefined unless the text is the CID of a blob's root. */
export function parseBlobId (text: unknown): BlobId | undefined {
  const cid = attempt(() => CID.parse(text as string))
  return cid?.multihash.size === HASH_BYTES && cid.equals(rootIdOf(blobIdOf(cid))) ? blobIdOf(cid) : undefined
}

export function createBlobRoot (leaves: readonly CID[], size: number): BlobRoot {
  return parseBlobRoot(createBlock(dagCbor.code, dagCbor.encode({ format: FORMAT, size, leaves })))
}

/** An empty blob has one leaf too, so that no two blobs have the same root. */
export function parseBlobRoot (block: Block): BlobRoot {
  const { size, leaves } = decodeNode(block, 'blob', FORMAT)
  const leafIds = linksIn(leaves, raw.code)
  if (typeof size !== 'number' || !Number.isInteger(size) || size < 0 || size > MAX_BLOB_BYTES || leafIds.length !== Math.max(1, Math.ceil(size / CHUNK_BYTES))) {
    throw new InvalidDataError("A blob's size does not fit its blocks")
  }
  return { ...block, leafIds, size, storedBytes: block.bytes.length + size + leafIds.length * SEALING_BYTES }
}

/** A pinner has made room for the size that the root states, and no more. */
export function checkLeafSize ({ size }: BlobRoot, index: number, leaf: Block): void {
  if (leaf.bytes.length !== Math.min(CHUNK_BYTES, size - index * CHUNK_BYTES) + SEALING_BYTES) {
    throw new InvalidDataError('A block of a blob is not of the size that its root states')
  }
}
