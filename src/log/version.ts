import { ByteWriter } from '../encoding/byte-writer.ts'
import { WRITER_ID_BYTES } from '../keys/writer-id.ts'
import { MAX_WRITERS } from '../limits.ts'
import type { ByteReader } from '../encoding/byte-reader.ts'
import type { WriterId } from '../keys/writer-id.ts'
import { primitives } from '#primitives'

/** For each writer, how many of its records are included. Sequence numbers start at 1. */
export type Version = ReadonlyMap<WriterId, number>

/**
 * The records of a version that no other record in it follows. Versions are causally closed, so
 * whoever has the frontier has the whole version, and a frontier stays small as writers come and go.
 */
export type Frontier = Version

export const DIGEST_BYTES = 16

export function seqOf (version: Version, writer: WriterId): number {
  return version.get(writer) ?? 0
}

export function covers (version: Version, other: Version): boolean {
  for (const [writer, seq] of other) {
    if (seqOf(version, writer) < seq) {
      return false
    }
  }
  return true
}

/** The entries of `version` that `other` does not reach. */
export function beyond (version: Version, other: Version): Version {
  return new Map([...version].filter(([writer, seq]) => seqOf(other, writer) < seq))
}

/** Returns whether that was an advance. */
export function advance (version: Map<WriterId, number>, writer: WriterId, seq: number): boolean {
  if (seq <= seqOf(version, writer)) {
    return false
  }
  version.set(writer, seq)
  return true
}

/** Equal for equal frontiers, and so for equal versions. */
export function digestOf (frontier: Frontier, suffixInHex = ''): Uint8Array {
  return primitives.sha256(writeVersion(new ByteWriter(), frontier).hex(suffixInHex).finish()).slice(0, DIGEST_BYTES)
}

export function writeVersion (out: ByteWriter, version: Version): ByteWriter {
  return out.list([...version.keys()].sort(), writer => out.hex(writer).uint(seqOf(version, writer)))
}

export function readVersion (reader: ByteReader): Version {
  return new Map(reader.list(() => [reader.hex(WRITER_ID_BYTES), reader.uint()] as const, MAX_WRITERS))
}
