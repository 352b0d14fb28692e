import { compareVariants } from '../element/identity.ts'
import type { Entry } from './entry.ts'
import type { StoredElement } from '../element/element.ts'

/**
 * The entries of one identity in a set or register: one, unless writes were concurrent. It shows the
 * least of their elements by bytes, at the least of their ranks, unless one of them is a removal.
 */
export class Member {
  readonly identity: string
  /** As last settled, and undefined while the element is not in the set. */
  shown: StoredElement | undefined
  /** As last settled. */
  rank = 0
  touched = false
  entries: Entry[] = []

  // Dropped all at once, since one write can supersede any number of concurrent ones.
  #dropped: Set<Entry> | undefined
  // These three sum up the first `#folded` entries, so that one more does not cost a pass over all.
  #least: StoredElement | undefined
  #leastRank = Infinity
  #removed = false
  #folded = 0

  constructor (identity: string) {
    this.identity = identity
  }

  drop (entry: Entry): void {
    (this.#dropped ??= new Set()).add(entry)
  }

  /** Keeps the very object in `shown` if its replacement is alike in all. */
  settle (): void {
    this.#fold()
    const next = this.#removed ? undefined : this.#least
    if (next === undefined || this.shown === undefined || compareVariants(next, this.shown) !== 0) {
      this.shown = next
    }
    this.rank = next === undefined ? 0 : this.#leastRank
    this.touched = false
  }

  #fold (): void {
    const dropped = this.#dropped
    if (dropped !== undefined) {
      this.entries = this.entries.filter((entry) => !dropped.has(entry))
      this.#dropped = this.#least = undefined
      this.#leastRank = Infinity
      this.#removed = false
      this.#folded = 0
    }
    for (; this.#folded < this.entries.length; this.#folded++) {
      const { element, rank, removal } = this.entries[this.#folded].content
      this.#removed ||= removal
      this.#leastRank = Math.min(this.#leastRank, rank)
      if (this.#least === undefined || compareVariants(element, this.#least) < 0) {
        this.#least = element
      }
    }
  }
}
