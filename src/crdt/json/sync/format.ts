/*
 * Deltas and states have one format. A state has every item, and a delta the new ones and whatever else has changed.
 *
 *   update  = MAGIC bytes(shape) content             words and elements are in `content`, and all else in `shape`
 *   shape   = list(section) list(named) facts* list(word) list(word element)
 *                                                    facts for each row in turn, then settled keys, then offers
 *   section = id uint(start) uint(length) list(gap) list(row)
 *                                                    one maker, ascending by id: a span of counters, and deletions
 *   row     = uint(gap) uint(head) [element]         a head is a kind, plus 4 times its `Fact`s; a leaf has an element
 *   named   = uint(origin) word uint(ordinal) uint(head)
 *   facts   = [list(place)] [bytes(text)] [list(word uint(calls) amount)] [bytes(positions)] [turns]
 *   place   = int(parent) word [int(counter)] stamp  a word with its flag set is the replica of a position
 *   stamp   = 0, for the last one again | uint(1 + tick) int(time)
 *   turns   = uint(turns) [uint(time) word(by) list(uint(held))]
 *   word    = uint(2 × n + flag)                     the nth word so far, or with 0 a new one from `content`
 *
 * Rows are numbered from 1, and the root is 0. A gap counts the counters skipped. Parents, positions' counters and
 * times are each the difference from the last one written. Any counter in a span that has no row, or a row that is
 * only a mention, has been deleted.
 */

/** "json" and the version. A type of the app's own may have written other bytes under the same name. */
export const MAGIC = Uint8Array.of(0x6a, 0x73, 0x6f, 0x6e, 1)

export function isJsonUpdate (bytes: Uint8Array): boolean {
  return MAGIC.every((byte, index) => bytes[index] === byte)
}

/** A mention names an item that the receiver has had before. */
export const Kind = { mention: 0, leaf: 1, object: 2, array: 3 } as const

export const KINDS = 4

export const Fact = { places: 1, text: 2, counts: 4, positions: 8, turns: 16, deleted: 32 } as const

/** Every fact, and all there is of each, where a delta would otherwise have only what is new. */
export const WHOLE = 64

/** A row and one place. */
export const LEAST_ITEM_BYTES = 6

export const MAX_COUNTER = 2 ** 40
export const MAX_TIME = 2 ** 48

/** Starts the id of a maker that stands for an `initial` value. Any replica may make its items. */
export const INITIAL_PREFIX = 'ffff0000'
