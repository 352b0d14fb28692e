import { storeElement } from '../crdt/element/element.ts'
import { identityOf } from '../crdt/element/identity.ts'
import { describePath } from '../crdt/json/path.ts'
import { toHex } from '../encoding/bytes.ts'
import { InvalidArgumentError, NotFoundError, quote } from '../errors.ts'
import { expect } from './query.ts'
import { copyOf, isObject } from './records.ts'
import type { Fields, Records } from './records.ts'
import type { JsonPath, Shared } from '../index.ts'

const ID_BYTES = 12

export function checkId (id: unknown): string {
  return expect("A record's id", id, id => typeof id === 'string' && id !== '', 'a string that is not empty') as string
}

/** Each call is one `change`, so one that the schema refuses changes nothing. */
export class Writes {
  readonly #shared: Shared<'json'>
  readonly #path: JsonPath
  readonly #records: Records

  constructor (shared: Shared<'json'>, path: JsonPath, records: Records) {
    this.#shared = shared
    this.#path = path
    this.#records = records
  }

  insert (record: unknown): string {
    const id = checkId((expect('A record', record, isObject, 'a plain object') as Fields).id ?? toHex(crypto.getRandomValues(new Uint8Array(ID_BYTES))))
    const { id: _, ...fields } = this.#records.check(id, copyOf(record))
    if (this.#stored(id) !== undefined) {
      throw new InvalidArgumentError(`There is a record with the id ${quote(id)} already. Change it with update()`)
    }
    this.#shared.change(draft => { this.#mapIn(draft)[id] = fields })
    return id
  }

  update (id: string, changes: unknown): void {
    const stored = this.#stored(checkId(id))
    expect('The changes', changes, changes => typeof changes === 'function' || isObject(changes), 'a plain object or a function')
    if (!isObject(stored)) {
      throw new NotFoundError(`There is no record with the id ${quote(id)}`)
    }
    const edit = (record: Fields): void => {
      const result: unknown = typeof changes === 'function' ? changes(record) : Object.assign(record, changes)
      expect('What the function returns', result, result => !(result instanceof Promise), 'no promise, since it must not be async')
      expect("A record's id", record.id ?? id, given => given === id, `left as ${quote(id)}`)
      this.#records.check(id, copyOf(record))
    }
    const upgraded = this.#records.upgraded(stored)
    const shown = this.#withDefaults(id, upgraded)
    this.#shared.change(draft => {
      const record = this.#mapIn(draft)[id] as Fields
      isEqual(shown, stored) ? edit(record) : this.#editOlder(record, copyOf(shown), edit)
    })
  }

  remove (id: string): boolean {
    const isThere = this.#stored(checkId(id)) !== undefined
    if (isThere) {
      this.#shared.remove([...this.#path, id])
    }
    return isThere
  }

  #stored (id: string): unknown {
    return this.#shared.get([...this.#path, id])
  }

  // An invalid record has none, and an update may be what mends it.
  #withDefaults (id: string, record: unknown): Fields {
    return 'row' in this.#records.read(id, record) ? this.#records.check(id, record) : record as Fields
  }

  // Only the fields that the edit changes are written, unless `upgrade` would then overrule them. None of the old is dropped.
  #editOlder (record: Fields, before: Fields, edit: (record: Fields) => void): void {
    const after = copyOf(before)
    edit(after)
    const changed = Object.keys({ ...before, ...after }).filter(key => !isEqual(before[key], after[key]))
    changed.forEach(key => { record[key] = after[key] })
    const read = this.#records.upgraded(copyOf(record)) as Fields
    if (changed.some(key => !isEqual(read[key], after[key]))) {
      Object.keys(after).filter(key => !isEqual(copyOf(record[key]), after[key])).forEach(key => { record[key] = after[key] })
    }
  }

  #mapIn (draft: Fields): Fields {
    return this.#path.reduce<Fields>((above, step, depth) => {
      if (!Array.isArray(above) && (!Object.hasOwn(above, step) || above[step] === null)) {
        above[step] = {}
      }
      const below = above[step]
      if (!isObject(below) && !(Array.isArray(below) && depth < this.#path.length - 1)) {
        throw new InvalidArgumentError(`${describePath(this.#path.slice(0, depth + 1))} must be an object for a collection, and is ${Array.isArray(below) ? 'an array' : quote(below)}`)
      }
      return below as Fields
    }, draft)
  }
}

function isEqual (a: unknown, b: unknown): boolean {
  return a === b || (a !== undefined && b !== undefined && identityOf(storeElement([a], 'record')) === identityOf(storeElement([b], 'record')))
}
