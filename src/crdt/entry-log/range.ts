import { InvalidArgumentError, quote } from '../../errors.ts'
import { compareIds, parseId } from './entry-id.ts'
import type { EntryId } from './entry-id.ts'
import type { EntryTree } from './entry-tree.ts'

/** Which entries to visit. A bound is any entry's id, even if that was removed or has not arrived yet. */
export interface LogRange {
  /** Only entries after this one. */
  gt?: string

  /** Only this entry and those after it. */
  gte?: string

  /** Only entries before this one. */
  lt?: string

  /** Only this entry and those before it. */
  lte?: string

  /** The most entries to visit, counted from where the iterator starts. By default, or with -1, all. */
  limit?: number

  /** Start with the last entry of the range, and go backwards. */
  reverse?: boolean
}

/** Checks `range` and fixes its two ends at once, and then finds each entry only when asked for it. */
export function iterateRange<Entry extends EntryId, Result> (tree: EntryTree<Entry>, range: LogRange, convert: (entry: Entry) => Result): IterableIterator<Result> {
  if (typeof range !== 'object' || range === null) {
    throw new InvalidArgumentError(`The range must be an object with any of gt, gte, lt, lte, limit and reverse, not ${quote(range)}`)
  }
  const { gt, gte, lt, lte, limit = -1, reverse = false } = range
  if (limit !== Infinity && !(Number.isInteger(limit) && limit >= -1)) {
    throw new InvalidArgumentError(`The limit must be an integer of 0 or more, or -1 for none, not ${quote(limit)}`)
  }
  if (typeof reverse !== 'boolean') {
    throw new InvalidArgumentError(`reverse must be true or false, not ${quote(reverse)}`)
  }
  const start = Math.max(boundIndex(tree, 'gt', gt, true) ?? 0, boundIndex(tree, 'gte', gte, false) ?? 0)
  const end = Math.min(boundIndex(tree, 'lt', lt, false) ?? tree.size, boundIndex(tree, 'lte', lte, true) ?? tree.size)
  const lowest = tree.at(start)
  const highest = tree.at(end - 1)

  // Indexes shift as the log changes, so each step finds its place again by id.
  function * walk (from: EntryId, to: EntryId): IterableIterator<Result> {
    let index = reverse ? tree.countBelow(from, true) - 1 : tree.countBelow(from, false)
    for (let count = 0; count !== limit; count++) {
      const entry = tree.at(index)
      if (entry === undefined || (reverse ? compareIds(to, entry) : compareIds(entry, to)) > 0) {
        return
      }
      yield convert(entry)
      index = reverse ? tree.countBelow(entry, false) - 1 : tree.countBelow(entry, true)
    }
  }

  if (lowest === undefined || highest === undefined) {
    return [].values()
  }
  return reverse ? walk(highest, lowest) : walk(lowest, highest)
}

function boundIndex (tree: EntryTree<EntryId>, name: string, bound: unknown, inclusive: boolean): number | undefined {
  if (bound === undefined) {
    return undefined
  }
  const id = parseId(bound)
  if (id === undefined) {
    throw new InvalidArgumentError(`${name} must be the id of an entry, as add returns it, not ${quote(bound)}`)
  }
  return tree.countBelow(id, inclusive)
}
