import * as dagCbor from '@ipld/dag-cbor'
import { CID } from 'multiformats/cid'
import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes, equalBytes } from '../encoding/bytes.ts'
import { InvalidDataError, InvalidSnapshotError, toError } from '../errors.ts'
import { SIGNATURE_BYTES } from '../keys/primitives.ts'
import { readHolds, writeHolds } from './holds.ts'
import { readCertificate, writeCertificate } from './record.ts'
import { covers, readVersion, writeVersion } from './version.ts'
import type { Block } from './block.ts'
import type { Extent } from './extent.ts'
import type { Verifier, WriterCertificate } from '../keys/verifier.ts'

const FORMAT = 1

export const BLOCK_BYTES = 256 * 1024
export const MAX_SNAPSHOT_BYTES = 256 * 1024 * 1024

/**
 * The whole state at a version. Its body is the extent in the clear, then the ciphertext,
 * cut into leaves. The root lists the leaves under a writer's signature, so each is checked as it arrives.
 */
export interface Snapshot extends Extent {
  /** The root's CID, as a string. */
  readonly id: string
  readonly root: SnapshotRoot
  readonly leaves: readonly Block[]
  /** The body's length in bytes. */
  readonly size: number
}

export interface SnapshotRoot extends Block {
  readonly leafIds: readonly CID[]
  readonly certificate: WriterCertificate
  readonly signature: Uint8Array
}

export function encodeSnapshotHeader ({ version, frontier, holds }: Extent): Uint8Array {
  return writeHolds(writeVersion(writeVersion(new ByteWriter(), version), frontier), holds).finish()
}

/** Checks the layout only. A root from a peer must pass `verifyRoot` too. */
export function parseRoot (block: Block): SnapshotRoot {
  return refuseOnError(() => {
    const { leaves, seal } = dagCbor.decode<{ leaves: unknown[], seal: Uint8Array }>(block.bytes)
    const reader = new ByteReader(seal)
    reader.format('snapshot', FORMAT)
    const certificate = readCertificate(reader)
    const signature = reader.raw(SIGNATURE_BYTES)
    const leafIds = leaves.map(leaf => CID.asCID(leaf)).filter(cid => cid !== null)
    // Encoding it again shows that the root holds nothing that the signature does not cover.
    if (block.cid.code !== dagCbor.code || !equalBytes(encodeRoot(leafIds, certificate, signature), block.bytes)) {
      throw new InvalidDataError('Its root is malformed')
    }
    if (leafIds.length > MAX_SNAPSHOT_BYTES / BLOCK_BYTES) {
      throw new InvalidDataError(`It is over the limit of ${MAX_SNAPSHOT_BYTES} bytes`)
    }
    return { ...block, leafIds, certificate, signature }
  })
}

export async function verifyRoot (root: SnapshotRoot, verifier: Verifier): Promise<void> {
  if (!await verifier.isSignedByWriter('snapshot', signedPart(root.leafIds), root.signature, root.certificate)) {
    throw new InvalidSnapshotError('A snapshot was refused. No writer of this collaboration signed it')
  }
}

/** `leaves` are the blocks that `root.leafIds` names, in order. */
export function assembleSnapshot (root: SnapshotRoot, leaves: readonly Block[]): Snapshot {
  return refuseOnError(() => {
    const { version, frontier, holds, body } = readBody(leaves)
    if (frontier.size === 0 || !covers(version, frontier)) {
      throw new InvalidDataError('Its frontier does not fit its version')
    }
    return { id: root.cid.toString(), root, leaves, version, frontier, holds, size: body.length }
  })
}

export function blocksOf (snapshot: Snapshot): Block[] {
  return [snapshot.root, ...snapshot.leaves]
}

/** Runs a step of reading a snapshot, and turns any failure into the snapshot's refusal. */
export function refuseOnError<T> (read: () => T): T {
  try {
    return read()
  } catch (cause) {
    throw new InvalidSnapshotError(`A snapshot was refused. ${toError(cause).message}`, { cause })
  }
}

export function readBody (leaves: readonly Block[]): Extent & { body: Uint8Array, headerLength: number } {
  const body = concatBytes(leaves.map(leaf => leaf.bytes))
  const reader = new ByteReader(body)
  return { version: readVersion(reader), frontier: readVersion(reader), holds: readHolds(reader), body, headerLength: reader.offset }
}

export function signedPart (leafIds: readonly CID[]): Uint8Array {
  const out = new ByteWriter().uint(FORMAT)
  return out.list(leafIds, cid => out.bytes(cid.bytes)).finish()
}

export function encodeRoot (leafIds: readonly CID[], certificate: WriterCertificate, signature: Uint8Array): Uint8Array {
  const seal = writeCertificate(new ByteWriter().uint(FORMAT), certificate).raw(signature).finish()
  return new Uint8Array(dagCbor.encode({ leaves: leafIds, seal }))
}
