import { covers, seqOf } from './version.ts'
import type { LogRecord } from './record.ts'
import type { Version } from './version.ts'
import type { WriterId } from '../keys/writer-id.ts'

interface Waiting {
  readonly record: LogRecord
  /** What the record follows, and has not yet been found in the version. */
  readonly unmet: Array<[WriterId, number]>
}

/**
 * Records that have come before something that they follow. Each is filed under one record that it
 * still needs, so a record that enters the log costs only as much as the records that waited for it.
 */
export class WaitingRecords {
  readonly #all = new Map<string, Waiting>()
  #byNeed = new Map<string, Waiting[]>()
  #bytes = 0

  get bytes (): number {
    return this.#bytes
  }

  has (writer: WriterId, seq: number): boolean {
    return this.#all.size > 0 && this.#all.has(keyOf(writer, seq))
  }

  /** For a record that cannot follow `version` yet. */
  add (record: LogRecord, version: Version): void {
    const waiting: Waiting = { record, unmet: [...record.frontier, [record.writer, record.seq - 1]] }
    this.#all.set(keyOf(record.writer, record.seq), waiting)
    this.#bytes += record.bytes.length
    this.#file(waiting, version)
  }

  /** Removes and returns the records that can follow `version` now that it includes `added`. */
  takeAfter (added: LogRecord, version: Version): LogRecord[] {
    const key = this.#all.size === 0 ? '' : keyOf(added.writer, added.seq)
    const woken = this.#byNeed.get(key) ?? []
    this.#byNeed.delete(key)
    return woken.filter(waiting => !this.#file(waiting, version)).map(waiting => this.#remove(waiting))
  }

  /** For when the version has leapt. Removes the records that it includes already, and those that can follow it. */
  takeAll (version: Version): { covered: LogRecord[], ready: LogRecord[] } {
    const all = [...this.#all.values()]
    const isCovered = ({ record }: Waiting): boolean => record.seq <= seqOf(version, record.writer)
    this.#byNeed = new Map()
    return {
      covered: all.filter(isCovered).map(waiting => this.#remove(waiting)),
      ready: all.filter(waiting => !isCovered(waiting) && !this.#file(waiting, version)).map(waiting => this.#remove(waiting))
    }
  }

  /** Returns whether the record still has something to wait for. */
  #file (waiting: Waiting, version: Version): boolean {
    for (let need = waiting.unmet.pop(); need !== undefined; need = waiting.unmet.pop()) {
      if (seqOf(version, need[0]) < need[1]) {
        const others = this.#byNeed.get(keyOf(...need)) ?? []
        this.#byNeed.set(keyOf(...need), others)
        others.push(waiting)
        waiting.unmet.push(need)
        return true
      }
    }
    return false
  }

  #remove ({ record }: Waiting): LogRecord {
    this.#all.delete(keyOf(record.writer, record.seq))
    this.#bytes -= record.bytes.length
    return record
  }
}

function keyOf (writer: WriterId, seq: number): string {
  return `${writer} ${seq}`
}

export function canFollow (version: Version, record: LogRecord): boolean {
  return record.seq === seqOf(version, record.writer) + 1 && covers(version, record.frontier)
}
