/*
 * Deltas and states have one format. It names spans of dots, with the entries in them that are alive:
 * every other dot of a span is superseded. A state has one span for each replica, from its first dot.
 *
 *   update  = [list(path)] list(replica)           paths only if the root is an ormap
 *   path    = uint(parent) string(key) byte(type)  numbered from 1; the root is 0
 *   replica = id list(span)                        ascending by id
 *   span    = uint(gap) uint(length) list(entry)   the gap is from the end of the span before
 *   entry   = uint(step) [int(path)] content       the step is from the dot before, or the span's start
 *   content = ccounter, mvreg: element | flags: nothing | aworset: int(rank) element
 *           | rworset: boolean(removal) [int(rank) unless a removal] element
 *
 * An entry's path and rank are each the difference from the last one written, which compresses well.
 */

/** Consecutive dots of one replica: the counters above `after`, up to and including `last`. */
export interface Span<Item> {
  readonly after: number
  readonly last: number
  /** Ascending by counter. */
  readonly entries: readonly Item[]
}

export interface ReplicaUpdate<Item> {
  readonly replica: string
  /** Ascending, with a gap between any two. */
  readonly spans: ReadonlyArray<Span<Item>>
}

/** Far more writes than a replica can make, and far enough below 2^53 for sums to stay exact. */
export const MAX_COUNTER = 2 ** 50
