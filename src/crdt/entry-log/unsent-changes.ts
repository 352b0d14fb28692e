import { REPLICA_ID_BYTES } from '../crdt.ts'
import { elementBytes } from '../element/element.ts'
import type { EntryId } from './entry-id.ts'
import type { Section, StoredEntry } from './sections.ts'

const TYPICAL_SECTION_BYTES = REPLICA_ID_BYTES + 10
const TYPICAL_TIME_BYTES = 2

/** A log's local changes since its last delta. */
export class UnsentChanges {
  /** About how large the delta would be, and 0 exactly when there are no changes. */
  bytes = 0

  readonly #replica: string
  readonly #added = new Map<number, StoredEntry>()
  /** The removed times of each replica that the delta must name. */
  readonly #removed = new Map<string, number[]>()
  #sent = 0
  #latest = 0

  constructor (replica: string) {
    this.#replica = replica
  }

  add (entry: StoredEntry): void {
    this.#name(entry.replica)
    this.#added.set(entry.time, entry)
    this.#latest = entry.time
    this.bytes += TYPICAL_TIME_BYTES + elementBytes(entry.element)
  }

  /** An unsent entry's content is dropped. Its removal is still sent, for replicas that got it in a state. */
  remove ({ replica, time }: EntryId): void {
    const unsent = replica === this.#replica ? this.#added.get(time) : undefined
    this.#name(replica).push(time)
    this.bytes += TYPICAL_TIME_BYTES
    if (unsent !== undefined) {
      this.#added.delete(time)
      this.bytes -= TYPICAL_TIME_BYTES + elementBytes(unsent.element)
    }
  }

  take (): Section[] {
    const sections = Array.from(this.#removed, ([replica, times]) => {
      const removed = times.sort((a, b) => a - b)
      return replica === this.#replica
        ? { replica, after: this.#sent, latest: this.#latest, entries: [...this.#added.values()], removed }
        : { replica, after: 0, latest: 0, entries: [], removed }
    })
    this.#added.clear()
    this.#removed.clear()
    this.#sent = this.#latest
    this.bytes = 0
    return sections
  }

  #name (replica: string): number[] {
    let times = this.#removed.get(replica)
    if (times === undefined) {
      times = []
      this.#removed.set(replica, times)
      this.bytes += TYPICAL_SECTION_BYTES
    }
    return times
  }
}
