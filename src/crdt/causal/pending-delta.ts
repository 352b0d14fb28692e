import { REPLICA_ID_BYTES } from '../crdt.ts'
import { elementBytes } from '../element/element.ts'
import type { Entry } from './entry.ts'
import type { ReplicaDots } from './replica-dots.ts'
import type { ReplicaUpdate } from './update.ts'

const REPLICA_BYTES = REPLICA_ID_BYTES + 8
const DOT_BYTES = 4

/**
 * The local changes that have not been taken, as dots alone. The entries are looked up when the delta
 * is taken, so a write that was superseded meanwhile is never sent.
 */
export class PendingDelta {
  /** 0 only while nothing has been noted. */
  bytes = 0
  /** Earlier dots that local changes have superseded. */
  readonly #superseded = new Map<ReplicaDots, number[]>()
  #written: { readonly dots: ReplicaDots, readonly after: number, last: number } | undefined

  noteWrite (dots: ReplicaDots, entry: Entry): void {
    if (this.#written === undefined) {
      this.#written = { dots, after: entry.counter - 1, last: 0 }
      this.#supersededIn(dots)
    }
    this.#written.last = entry.counter
    this.bytes += entryBytes(entry)
  }

  noteDrop (dots: ReplicaDots, entry: Entry): void {
    const written = this.#written
    if (written?.dots === dots && entry.counter > written.after && entry.counter <= written.last) {
      this.bytes = Math.max(this.bytes - entryBytes(entry), REPLICA_BYTES)
    } else {
      this.#supersededIn(dots).push(entry.counter)
      this.bytes += DOT_BYTES
    }
  }

  toUpdate (): Array<ReplicaUpdate<Entry>> {
    return Array.from(this.#superseded, ([dots, counters]) => {
      const ranges = counters.map((counter) => ({ after: counter - 1, last: counter }))
      if (this.#written?.dots === dots) {
        ranges.push(this.#written)
      }
      const spans = mergeRanges(ranges).map(({ after, last }) => ({ after, last, entries: dots.between(after, last) }))
      return { replica: dots.replica, spans }
    })
  }

  #supersededIn (dots: ReplicaDots): number[] {
    let counters = this.#superseded.get(dots)
    if (counters === undefined) {
      counters = []
      this.#superseded.set(dots, counters)
      this.bytes += REPLICA_BYTES
    }
    return counters
  }
}

function entryBytes ({ leaf, content }: Entry): number {
  return DOT_BYTES + leaf.pathBytes + elementBytes(content.element)
}

function mergeRanges (ranges: Array<{ after: number, last: number }>): typeof ranges {
  const merged: typeof ranges = []
  for (const { after, last } of ranges.sort((a, b) => a.after - b.after)) {
    const previous = merged.at(-1)
    if (previous !== undefined && after <= previous.last) {
      previous.last = Math.max(previous.last, last)
    } else {
      merged.push({ after, last })
    }
  }
  return merged
}
