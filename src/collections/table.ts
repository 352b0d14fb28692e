// The rows of a collection, and its indexes. They are brought up to date when they are read, from the keys that have
// changed. So they are right inside a transaction too, and a collection that nobody holds costs nothing.

import { CHANGED_KEYS } from '../crdt/json/changed-keys.ts'
import { FieldIndex } from './field-index.ts'
import { isObject } from './records.ts'
import type { AnyRow, Fields, Records } from './records.ts'
import type { InvalidRecord } from './types.ts'
import type { ChangedKeys, KeyCursor } from '../crdt/json/changed-keys.ts'
import type { JsonPath, Shared } from '../index.ts'

export type RowListener = (before: AnyRow | undefined, after: AnyRow | undefined) => void

export class Table {
  readonly shared: Shared<'json'>
  readonly listeners = new Set<RowListener>()
  readonly #path: JsonPath
  readonly #records: Records
  readonly #indexes: ReadonlyMap<string, FieldIndex>
  readonly #entries = new Map<string, { stored: unknown, row?: AnyRow }>()
  readonly #invalid = new Map<string, InvalidRecord>()
  readonly #cursor: KeyCursor = {}
  /** Whether every record has been read. Until a query needs that, `get` reads just its own. */
  #isFull = false

  constructor (shared: Shared<'json'>, path: JsonPath, records: Records, indexes: readonly string[]) {
    this.shared = shared
    this.#path = path
    this.#records = records
    this.#indexes = new Map(indexes.map(field => [field, new FieldIndex(field)]))
  }

  get (id: string): AnyRow | undefined {
    return this.#read(id)
  }

  invalid (): InvalidRecord[] {
    this.refresh()
    return [...this.#invalid.values()].sort((a, b) => a.id < b.id ? -1 : 1)
  }

  /** The rows that may match, from the index that gives the fewest. */
  candidates (where: Fields): AnyRow[] {
    this.refresh()
    const conditions = [where, ...Array.isArray(where.$and) ? where.$and.filter(isObject) : []].flatMap(part => Object.entries(part))
    const size = (sets: Array<ReadonlySet<string>>): number => sets.reduce((sum, ids) => sum + ids.size, 0)
    const [best] = conditions.map(([field, condition]) => field === 'id' && typeof condition === 'string' ? [new Set([condition])] : this.#indexes.get(field)?.lookUp(condition))
      .filter(sets => sets !== undefined).sort((a, b) => size(a) - size(b))
    const entries = best === undefined ? [...this.#entries.values()] : [...new Set(best.flatMap(ids => [...ids]))].map(id => this.#entries.get(id))
    return entries.map(entry => entry?.row).filter(row => row !== undefined)
  }

  refresh (): void {
    const { keys, isAll } = (this.shared as unknown as { [CHANGED_KEYS]: ChangedKeys })[CHANGED_KEYS](this.#path, this.#isFull ? this.#cursor : Object.assign(this.#cursor, { keys: undefined }))
    this.#isFull = false
    for (const id of isAll ? new Set([...this.#entries.keys(), ...keys]) : keys) {
      this.#read(id)
    }
    this.#isFull = true
  }

  #read (id: string): AnyRow | undefined {
    const stored = this.shared.get([...this.#path, id])
    const before = this.#entries.get(id)
    if (Object.is(before?.stored, stored)) {
      return before?.row
    }
    const result = stored === undefined ? undefined : this.#records.read(id, stored)
    const row = result !== undefined && 'row' in result ? result.row : undefined
    result === undefined ? this.#entries.delete(id) : this.#entries.set(id, { stored, row })
    result !== undefined && 'issues' in result ? this.#invalid.set(id, Object.freeze({ id, value: stored, issues: result.issues })) : this.#invalid.delete(id)
    this.#indexes.forEach(index => { index.update(id, before?.row, row) })
    this.listeners.forEach(listener => { listener(before?.row, row) })
    return row
  }
}
