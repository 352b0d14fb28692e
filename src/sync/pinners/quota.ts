import type { Snapshot } from '../../log/snapshot.ts'
import type { Version } from '../../log/version.ts'

/** One of a pinner's limits, by the name of its option. */
export interface Limit {
  readonly name: string
  readonly value: number
}

/** The blobs that a pinner has yet to get. */
export interface Lacking {
  /** For each writer, its first record that holds one of them. */
  readonly from: Version
  /** Set if there is no room for one. */
  readonly limit: Limit | undefined
}

export const NOTHING_LACKING: Lacking = { from: new Map(), limit: undefined }

/** What a pinner has room for. Each check gives the limit that stands in the way, or else makes the room. */
export interface Quota {
  admitRecords(peer: string, bytes: number): Limit | undefined
  /** Before a download. It makes no room, and only rules out a snapshot that cannot fit. */
  considerSnapshot(peer: string, atLeastBytes: number): Limit | undefined
  admitSnapshot(peer: string, snapshot: Snapshot): Limit | undefined
}
