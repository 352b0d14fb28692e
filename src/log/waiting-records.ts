import { covers, seqOf } from './version.ts'
import type { LogRecord } from './record.ts'
import type { Version } from './version.ts'
import type { WriterId } from '../keys/writer-id.ts'

/** Records that have come before something that they follow. */
export class WaitingRecords {
  readonly #byWriter = new Map<WriterId, Map<number, LogRecord>>()
  #bytes = 0

  get bytes (): number {
    return this.#bytes
  }

  has (writer: WriterId, seq: number): boolean {
    return this.#byWriter.get(writer)?.has(seq) ?? false
  }

  add (record: LogRecord): void {
    const records = this.#byWriter.get(record.writer) ?? new Map<number, LogRecord>()
    this.#byWriter.set(record.writer, records.set(record.seq, record))
    this.#bytes += record.bytes.length
  }

  /** Removes and returns a record that can follow `version`, if there is one. */
  takeReady (version: Version): LogRecord | undefined {
    for (const [writer, records] of this.#byWriter) {
      const next = records.get(seqOf(version, writer) + 1)
      if (next !== undefined && canFollow(version, next)) {
        this.#remove(next)
        return next
      }
    }
    return undefined
  }

  /** Removes and returns the records that `version` includes already. */
  takeCovered (version: Version): LogRecord[] {
    const covered = [...this.#byWriter.values()]
      .flatMap(records => [...records.values()])
      .filter(record => record.seq <= seqOf(version, record.writer))
    covered.forEach(record => { this.#remove(record) })
    return covered
  }

  #remove (record: LogRecord): void {
    const records = this.#byWriter.get(record.writer)
    records?.delete(record.seq)
    if (records?.size === 0) {
      this.#byWriter.delete(record.writer)
    }
    this.#bytes -= record.bytes.length
  }
}

export function canFollow (version: Version, record: LogRecord): boolean {
  return record.seq === seqOf(version, record.writer) + 1 && covers(version, record.frontier)
}
