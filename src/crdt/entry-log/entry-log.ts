import { InvalidArgumentError, InvalidDataError, quote } from '../../errors.ts'
import { elementValue, storeElement } from '../element/element.ts'
import { lend } from '../element/loan.ts'
import { compareIds, formatId, parseId } from './entry-id.ts'
import { EntryTree } from './entry-tree.ts'
import { iterateRange } from './range.ts'
import { decodeSections, encodeSections } from './sections.ts'
import { UnsentChanges } from './unsent-changes.ts'
import type { Crdt, CrdtHost, CrdtType } from '../crdt.ts'
import type { EntryId } from './entry-id.ts'
import type { LogRange } from './range.ts'
import type { Section, StoredEntry } from './sections.ts'
import type { Loan } from '../element/loan.ts'

export interface LogEntry<Element = unknown> {
  /** The same on every replica. Ids sort, as strings, in the order of the log. */
  readonly id: string
  readonly value: Element
}

export interface LogMutators<Element = unknown> {
  /** Adds a copy of `value` after every entry that this replica has seen, and returns the entry's id. */
  add(value: Element): string

  /** Removes an entry for good. Removing it again does nothing. An id that this replica has yet to see throws. */
  remove(id: string): void
}

export interface LogReaders<Element = unknown> {
  /** The value of the entry with this id, if the log has it. */
  get(id: string): Element | undefined

  /**
   * The entries in `range`, oldest first unless it says `reverse`. The log may change meanwhile: the
   * iterator skips what has been removed, repeats nothing, and stays between the first and the last
   * entry that were in range when it was made.
   */
  iterator(range?: LogRange): IterableIterator<LogEntry<Element>>
}

/**
 * Entries in one order on every replica: each comes after all that its writer had seen, and concurrent
 * ones go by their writers' clocks.
 */
export interface LogMethods<Element = unknown> extends LogMutators<Element>, LogReaders<Element> {}

/** An entry joined or left the log at `index`, counted in the value as the changes before this one left it. */
export type LogChange<Element = unknown> = { add: LogEntry<Element>, index: number } | { remove: LogEntry<Element>, index: number }

/** Its `value` is its `LogEntry`, which is made when first asked for. */
interface Entry extends StoredEntry, Loan {}

/**
 * What one replica has added. Its entries arrive in order, so a time up to `latest` that is not in
 * `entries` has been removed, and a removal needs no tombstone.
 */
interface Author {
  latest: number
  /** By time, in order. */
  readonly entries: Map<number, Entry>
}

/** No clock or remote entry moves this replica's time beyond here, which leaves it room to count on. */
const MAX_FOLLOWED_TIME = 2 ** 52

/** About the year 10000. A clock beyond it is not believed. */
const MAX_WALL_TIME = 2 ** 48

class Log implements Crdt<LogEntry[], LogMutators, LogReaders> {
  readonly mutators: LogMutators = {
    add: (value) => this.#add(value),
    remove: (id) => this.#remove(id)
  }

  readonly readers: LogReaders = {
    get: (id) => {
      const entry = this.#find(checkId(id))
      return entry && elementValue(entry.element)
    },
    iterator: (range = {}) => iterateRange(this.#tree, range, viewOf)
  }

  revision = 0

  readonly #host: CrdtHost<LogChange>
  readonly #authors = new Map<string, Author>()
  readonly #tree = new EntryTree<Entry>()
  readonly #unsent: UnsentChanges
  #time = 0

  constructor (host: CrdtHost<LogChange>) {
    this.#host = host
    this.#unsent = new UnsentChanges(host.replicaId)
  }

  get pendingBytes (): number {
    return this.#unsent.bytes
  }

  value (): LogEntry[] {
    return this.#tree.toArray().map(viewOf)
  }

  takeDelta (): Uint8Array {
    return encodeSections(this.#unsent.take())
  }

  applyDelta (delta: Uint8Array): void {
    const sections = decodeSections(delta)
    for (const { replica, after, latest, removed } of sections) {
      const seen = this.#latestOf(replica)
      if (after > seen || (removed.at(-1) ?? 0) > Math.max(seen, latest)) {
        throw new InvalidDataError('The change follows log entries that this replica has not received')
      }
    }
    this.#insertUnseen(sections)
    for (const { replica, removed } of sections) {
      for (const time of removed) {
        this.#drop(this.#find({ replica, time }))
      }
    }
  }

  encodeState (): Uint8Array {
    return encodeSections(Array.from(this.#authors, ([replica, { latest, entries }]) => {
      return { replica, after: 0, latest, entries: [...entries.values()], removed: [] }
    }))
  }

  joinState (state: Uint8Array): void {
    const sections = decodeSections(state)
    if (sections.some(({ after, removed }) => after > 0 || removed.length > 0)) {
      throw new InvalidDataError('The state of a log is not whole')
    }
    for (const section of sections) {
      this.#dropLeftOut(section)
    }
    this.#insertUnseen(sections)
  }

  #add (value: unknown): string {
    const element = storeElement(value, 'value')
    const replica = this.#host.replicaId
    const now = Math.floor(this.#host.now())
    const time = Math.max(this.#time + 1, this.#latestOf(replica) + 1, now <= MAX_WALL_TIME ? now : 0)
    const entry = { time, replica, element }
    this.#advance(replica, time)
    this.#insert(entry)
    this.#unsent.add(entry)
    return formatId(entry)
  }

  #remove (text: string): void {
    const id = checkId(text)
    if (id === undefined || id.time > this.#latestOf(id.replica)) {
      throw new InvalidArgumentError(`The id must be that of an entry which this replica has seen, not ${quote(text)}`)
    }
    const entry = this.#find(id)
    if (entry !== undefined) {
      this.#drop(entry)
      this.#unsent.remove(entry)
    }
  }

  #find (id: EntryId | undefined): Entry | undefined {
    return id && this.#authors.get(id.replica)?.entries.get(id.time)
  }

  #latestOf (replica: string): number {
    return this.#authors.get(replica)?.latest ?? 0
  }

  #advance (replica: string, latest: number): void {
    const author = this.#authors.get(replica) ?? { latest: 0, entries: new Map() }
    if (latest > author.latest) {
      author.latest = latest
      this.#authors.set(replica, author)
      this.#time = Math.max(this.#time, Math.min(latest, MAX_FOLLOWED_TIME))
    }
  }

  #insertUnseen (sections: readonly Section[]): void {
    const unseen: StoredEntry[] = []
    for (const { replica, latest, entries } of sections) {
      const seen = this.#latestOf(replica)
      for (const entry of entries) {
        if (entry.time > seen) {
          unseen.push(entry)
        }
      }
      this.#advance(replica, latest)
    }
    // Sorted, so that listeners hear of each entry after those that its writer had seen.
    for (const entry of unseen.sort(compareIds)) {
      this.#insert(entry)
    }
  }

  /** Drops the entries that a state has seen and does not hold. */
  #dropLeftOut ({ replica, latest, entries }: Section): void {
    let next = 0
    for (const entry of this.#authors.get(replica)?.entries.values() ?? []) {
      if (entry.time > latest) {
        return
      }
      while (next < entries.length && entries[next].time < entry.time) {
        next++
      }
      if (entries[next]?.time !== entry.time) {
        this.#drop(entry)
      }
    }
  }

  #insert ({ time, replica, element }: StoredEntry): void {
    const entry = { time, replica, element, value: undefined, fingerprint: undefined }
    this.#authors.get(replica)?.entries.set(time, entry)
    this.#tree.insert(entry)
    this.revision++
    if (this.#host.observed) {
      this.#host.describe({ add: viewOf(entry), index: this.#tree.countBelow(entry, false) })
    }
  }

  #drop (entry: Entry | undefined): void {
    if (entry === undefined) {
      return
    }
    this.#authors.get(entry.replica)?.entries.delete(entry.time)
    this.#tree.remove(entry)
    this.revision++
    if (this.#host.observed) {
      this.#host.describe({ remove: viewOf(entry), index: this.#tree.countBelow(entry, false) })
    }
  }
}

export const log: CrdtType<LogEntry[], LogMutators, LogReaders, LogChange> = (host) => new Log(host)

function viewOf (entry: Entry): LogEntry {
  return lend(entry, makeView) as LogEntry
}

function makeView (entry: Entry): LogEntry {
  return { id: formatId(entry), value: elementValue(entry.element) }
}

/** Undefined for a string that is no entry's id. */
function checkId (id: unknown): EntryId | undefined {
  if (typeof id !== 'string') {
    throw new InvalidArgumentError(`The id must be a string, as add returns it, not ${quote(id)}`)
  }
  return parseId(id)
}
