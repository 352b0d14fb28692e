// A version lists every writer that a document has ever had. Two replicas mostly differ in only a few, so they compare
// long versions in buckets: each sends a hash for each bucket, and then only the buckets whose hashes differ.

import { ByteWriter } from '../../encoding/byte-writer.ts'
import { toHex } from '../../encoding/bytes.ts'
import { writeVersion } from '../../log/version.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Version } from '../../log/version.ts'
import { primitives } from '#primitives'

/** A version with no more writers than this is sent whole, which saves half a round trip. */
export const MAX_UNSUMMARISED_WRITERS = 32
export const BUCKET_HASH_BYTES = 8
export const MAX_BUCKETS = 1024

export interface Differences {
  readonly buckets: readonly number[]
  /** The sender's entries in those buckets. */
  readonly version: Version
}

/** A hash takes half as many bytes as an entry, so this many buckets cost least when one of them differs. */
export function bucketCountFor (version: Version): number {
  return Math.min(Math.ceil(Math.sqrt(2 * version.size)), MAX_BUCKETS)
}

export function summarise (version: Version, count = bucketCountFor(version)): string[] {
  const buckets = Array.from({ length: count }, () => new Map<WriterId, number>())
  version.forEach((seq, writer) => buckets.at(bucketOf(writer, count))?.set(writer, seq))
  return buckets.map(bucket => toHex(primitives.sha256(writeVersion(new ByteWriter(), bucket).finish()).subarray(0, BUCKET_HASH_BYTES)))
}

/** What a peer that sent `hashes` needs in order to work out `version` from its own. */
export function differencesFrom (hashes: readonly string[], version: Version): Differences {
  const buckets = new Set(summarise(version, hashes.length).flatMap((hash, bucket) => hash === hashes[bucket] ? [] : [bucket]))
  return { buckets: [...buckets], version: new Map([...version].filter(([writer]) => buckets.has(bucketOf(writer, hashes.length)))) }
}

/** The peer's version, given its answer to the summary of `own`. */
export function withDifferences (own: Version, { buckets, version }: Differences): Version {
  const differing = new Set(buckets)
  const count = bucketCountFor(own)
  return new Map([...[...own].filter(([writer]) => !differing.has(bucketOf(writer, count))), ...version])
}

function bucketOf (writer: WriterId, count: number): number {
  return parseInt(writer.slice(0, 4), 16) % count
}
