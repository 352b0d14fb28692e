import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { InvalidDataError } from '../../errors.ts'
import { REPLICA_ID_BYTES } from '../crdt.ts'
import { readElement, writeElement } from '../element/element.ts'
import type { EntryId } from './entry-id.ts'
import type { StoredElement } from '../element/element.ts'

export interface StoredEntry extends EntryId {
  readonly element: StoredElement
}

/** What a delta or a state says about the entries that one replica added. */
export interface Section {
  readonly replica: string
  /** The section accounts for every entry with a time above `after`, up to `latest`. In a state, `after` is 0. */
  readonly after: number
  readonly latest: number
  /** Those of them that have not been removed, in order. */
  readonly entries: readonly StoredEntry[]
  /** The times of the entries that a delta removes, in order. A state has none: it leaves them out. */
  readonly removed: readonly number[]
}

/**
 * A list of sections, in order of replica. Each is its replica, `after`, the step to `latest`, the list
 * of its entries' times, the list of removed times, and its elements. Each time is a step up from the
 * one before, starting at `after` for entries and at 0 for removals.
 */
export function encodeSections (sections: readonly Section[]): Uint8Array {
  const writer = new ByteWriter()
  const sorted = sections.toSorted((a, b) => a.replica < b.replica ? -1 : 1)
  return writer.list(sorted, ({ replica, after, latest, entries, removed }) => {
    writer.hex(replica).uint(after).uint(latest - after)
    writeTimes(writer, after, entries.map(({ time }) => time))
    writeTimes(writer, 0, removed)
    for (const { element } of entries) {
      writeElement(writer, element)
    }
  }).finish()
}

export function decodeSections (bytes: Uint8Array): Section[] {
  const reader = new ByteReader(bytes)
  const sections = reader.list(() => readSection(reader))
  reader.end()
  if (sections.some(({ replica }, i) => i > 0 && replica <= sections[i - 1].replica)) {
    throw new InvalidDataError('The replicas of a log are out of order')
  }
  return sections
}

function readSection (reader: ByteReader): Section {
  const replica = reader.hex(REPLICA_ID_BYTES)
  const after = reader.uint()
  const latest = after + reader.uint()
  if (latest > Number.MAX_SAFE_INTEGER) {
    throw new InvalidDataError('The time of a log entry is too large')
  }
  const times = readTimes(reader, after, latest)
  const removed = readTimes(reader, 0, Number.MAX_SAFE_INTEGER)
  return { replica, after, latest, entries: times.map((time) => ({ time, replica, element: readElement(reader) })), removed }
}

function writeTimes (writer: ByteWriter, after: number, times: readonly number[]): void {
  writer.uint(times.length)
  times.forEach((time, i) => writer.uint(time - (i === 0 ? after : times[i - 1])))
}

function readTimes (reader: ByteReader, after: number, latest: number): number[] {
  let time = after
  return reader.list(() => {
    const step = reader.uint()
    time += step
    if (step === 0 || time > latest) {
      throw new InvalidDataError('The time of a log entry is repeated or out of range')
    }
    return time
  })
}
