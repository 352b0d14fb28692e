import type { Entry } from './entry.ts'

/**
 * What a store knows of one replica's dots. Deltas come in causal order, so the dots seen are always
 * the first `seen`, and the causal context is a version vector without the paper's cloud of loose dots.
 * A dot that is seen and has no entry was superseded.
 */
export class ReplicaDots {
  /** The one copy of the id that its entries share. */
  readonly replica: string
  seen = 0
  // In step, and ascending. A dropped entry leaves a vacancy until half of the places are vacant.
  #counters: number[] = []
  #entries: Array<Entry | undefined> = []
  #vacant = 0

  constructor (replica: string) {
    this.replica = replica
  }

  /** `entry` must be later than all the others. */
  append (entry: Entry): void {
    this.#counters.push(entry.counter)
    this.#entries.push(entry)
  }

  drop (entry: Entry): void {
    this.#entries[this.#firstAfter(entry.counter - 1)] = undefined
    if (++this.#vacant * 2 > this.#entries.length) {
      const live = this.#entries.filter((held) => held !== undefined)
      this.#counters = live.map((held) => held.counter)
      this.#entries = live
      this.#vacant = 0
    }
  }

  /** The entries with a counter above `after`, up to and including `last`. */
  between (after: number, last: number): Entry[] {
    return this.#entries.slice(this.#firstAfter(after), this.#firstAfter(last)).filter((held) => held !== undefined)
  }

  #firstAfter (counter: number): number {
    let low = 0
    let high = this.#counters.length
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.#counters[middle] > counter) {
        high = middle
      } else {
        low = middle + 1
      }
    }
    return low
  }
}
