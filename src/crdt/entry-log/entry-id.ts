import { REPLICA_ID_BYTES } from '../crdt.ts'

/** Names an entry and gives its place: the log is ordered by time, then by replica. */
export interface EntryId {
  /** A safe integer above 0, and above the time of every entry that the adding replica had seen. */
  readonly time: number
  readonly replica: string
}

const TIME_DIGITS = 14
const ID_PATTERN = new RegExp(`^[01][0-9a-f]{${TIME_DIGITS - 1}}-[0-9a-f]{${2 * REPLICA_ID_BYTES}}$`)

export function compareIds (a: EntryId, b: EntryId): number {
  return a.time - b.time || (a.replica < b.replica ? -1 : Number(a.replica !== b.replica))
}

/** Of fixed width, so that the strings sort as the ids do. */
export function formatId ({ time, replica }: EntryId): string {
  return `${time.toString(16).padStart(TIME_DIGITS, '0')}-${replica}`
}

/** Undefined for anything that `formatId` could not have made. */
export function parseId (id: unknown): EntryId | undefined {
  if (typeof id !== 'string' || !ID_PATTERN.test(id)) {
    return undefined
  }
  return { time: parseInt(id.slice(0, TIME_DIGITS), 16), replica: id.slice(TIME_DIGITS + 1) }
}
