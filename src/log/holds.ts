import { HASH_BYTES } from '../keys/primitives.ts'
import { WRITER_ID_BYTES } from '../keys/writer-id.ts'
import type { ByteReader } from '../encoding/byte-reader.ts'
import type { ByteWriter } from '../encoding/byte-writer.ts'
import type { WriterId } from '../keys/writer-id.ts'

/** The SHA-256 of a blob's root block, in hex. A blob is an attachment or a checkpoint. */
export type BlobId = string

/** The record that asked for a blob to be kept. */
export interface Hold {
  readonly writer: WriterId
  readonly seq: number
}

/** The blobs that a document keeps. They are in the clear, so that a pinner can keep them too. */
export type Holds = ReadonlyMap<BlobId, Hold>

/** What one record does to the holds. */
export interface HoldChanges {
  readonly held: readonly BlobId[]
  readonly released: readonly BlobId[]
}

const NONE: readonly BlobId[] = []

export const NO_HOLD_CHANGES: HoldChanges = { held: NONE, released: NONE }

export function writeHoldChanges (out: ByteWriter, { held, released }: HoldChanges): ByteWriter {
  return out.list(held, blob => out.hex(blob)).list(released, blob => out.hex(blob))
}

export function readHoldChanges (reader: ByteReader): HoldChanges {
  const read = (): readonly BlobId[] => {
    const blobs = reader.list(() => reader.hex(HASH_BYTES))
    return blobs.length === 0 ? NONE : blobs
  }
  return { held: read(), released: read() }
}

export function writeHolds (out: ByteWriter, holds: Holds): ByteWriter {
  return out.list([...holds], ([blob, { writer, seq }]) => out.hex(blob).hex(writer).uint(seq))
}

export function readHolds (reader: ByteReader): Holds {
  return new Map(reader.list(() => [reader.hex(HASH_BYTES), { writer: reader.hex(WRITER_ID_BYTES), seq: reader.uint() }]))
}
