import type { Snapshot } from '../log/snapshot.ts'

/** One of a pinner's limits, by the name of its option. */
export interface Limit {
  readonly name: string
  readonly value: number
}

/** What a pinner has room for. Each check gives the limit that stands in the way, or else makes the room. */
export interface Quota {
  admitRecords(peer: string, bytes: number): Limit | undefined
  /** Before a download. It makes no room, and only rules out a snapshot that cannot fit. */
  considerSnapshot(peer: string, atLeastBytes: number): Limit | undefined
  admitSnapshot(peer: string, snapshot: Snapshot): Limit | undefined
}
