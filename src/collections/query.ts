import * as sift from 'sift'
import { InvalidArgumentError, quote, toError } from '../errors.ts'
import { BTree, rowOrder } from './order.ts'
import { isObject } from './records.ts'
import type { AnyRow, Fields } from './records.ts'
import type { RowListener, Table } from './table.ts'

// The package is CommonJS, and Node finds none of its names. `$where`, which runs a string as code, is left out.
const library = ('createQueryTester' in sift ? sift : (sift as { default: unknown }).default) as typeof sift
const OPERATORS = ['$eq', '$ne', '$lt', '$lte', '$gt', '$gte', '$in', '$nin', '$all', '$size', '$exists', '$regex', '$options', '$elemMatch', '$not', '$and', '$or', '$nor'] as const
const operations = Object.fromEntries(OPERATORS.map(name => [name, library[name]])) as NonNullable<Parameters<typeof sift.createQueryTester>[1]>['operations']

/** The table behind each collection, for `include`. */
export const tables = new WeakMap<object, Table>()

/** A query that has been checked. */
export class CheckedQuery {
  readonly included: ReadonlyArray<readonly [field: string, table: Table]>
  readonly #table: Table
  readonly #where: Fields
  readonly #matches: (row: AnyRow) => boolean
  readonly #compare: (a: AnyRow, b: AnyRow) => number
  readonly #offset: number
  readonly #limit: number
  /** The last row that was made of each, so that it keeps its identity while the records in it do. */
  readonly #joined = new WeakMap<AnyRow, AnyRow>()

  constructor (table: Table, query: unknown = {}) {
    const { where = {}, orderBy = [], limit = Infinity, offset = 0, include = {}, ...unknown } = expect('The query', query, isObject, 'an object') as Fields
    if (Object.keys(unknown).length > 0) {
      throw new InvalidArgumentError(`A query has no option ${quote(Object.keys(unknown)[0])}. It takes where, orderBy, limit, offset and include`)
    }
    const isCount = (value: unknown): boolean => typeof value === 'number' && value >= 0 && Math.floor(value) === value
    this.#table = table
    this.#where = expect("The query's where", where, isObject, 'an object') as Fields
    this.#compare = rowOrder([orderBy].flat().map(name => expect("The query's orderBy", name, name => typeof name === 'string' && /^-?[^-]/.test(name), 'the name of a field') as string))
    this.#limit = expect("The query's limit", limit, isCount, 'a whole number from 0 up') as number
    this.#offset = expect("The query's offset", offset, isCount, 'a whole number from 0 up') as number
    this.included = Object.entries(expect("The query's include", include, isObject, 'an object') as Fields)
      .map(([field, other]) => [field, tables.get(expect(`The query's include.${field}`, other, other => tables.has(other as object), 'a collection') as object) as Table])
    try {
      this.#matches = library.createQueryTester(this.#where, { operations })
    } catch (cause) {
      throw new InvalidArgumentError(`The query's where is not valid: ${toError(cause).message}`, { cause })
    }
  }

  matching (): AnyRow[] {
    return this.#table.candidates(this.#where).filter(row => this.#matches(row))
  }

  find (): readonly AnyRow[] {
    return this.#finish(this.matching().sort(this.#compare).slice(this.#offset, this.#offset + this.#limit))
  }

  /** Keeps the matching rows in order from now on, so that an edit costs little more than the size of the result. */
  keep (): { read(): readonly AnyRow[], stop(): void } {
    const sorted = new BTree<AnyRow, undefined>(this.matching().sort(this.#compare).map(row => [row, undefined]), this.#compare)
    let page: AnyRow[] | undefined
    const changed: RowListener = (before, after) => {
      const isIn = after !== undefined && this.#matches(after)
      page = (before !== undefined && sorted.delete(before)) || isIn ? undefined : page
      if (isIn) {
        sorted.set(after, undefined)
      }
    }
    this.#table.listeners.add(changed)
    return {
      read: () => {
        this.#table.refresh()
        if (page === undefined) {
          const rows: AnyRow[] = []
          sorted.forEachPair(row => rows.push(row) >= this.#offset + this.#limit ? { break: true } : undefined)
          page = rows.slice(this.#offset, this.#offset + this.#limit)
        }
        return this.#finish(page)
      },
      stop: () => { this.#table.listeners.delete(changed) }
    }
  }

  #finish (rows: AnyRow[]): readonly AnyRow[] {
    return Object.freeze(this.included.length === 0 ? rows : rows.map(row => this.#join(row)))
  }

  #join (row: AnyRow): AnyRow {
    const last = this.#joined.get(row)
    const related = this.included.map(([field, table]) => {
      const find = (id: unknown): AnyRow | undefined => typeof id === 'string' ? table.get(id) : undefined
      const ids = row[field]
      const found = Array.isArray(ids) ? Object.freeze(ids.flatMap(id => find(id) ?? [])) : find(ids)
      return [field, Array.isArray(found) && haveSameRows(found, last?.[field]) ? last?.[field] : found] as const
    })
    const joined = last !== undefined && related.every(([field, found]) => found === last[field]) ? last : Object.freeze({ ...row, ...Object.fromEntries(related) })
    this.#joined.set(row, joined)
    return joined
  }
}

export function haveSameRows (rows: readonly unknown[], others: unknown): boolean {
  return Array.isArray(others) && rows.length === others.length && rows.every((row, index) => row === others[index])
}

export function expect (what: string, value: unknown, isRight: (value: unknown) => boolean, expected: string): unknown {
  if (!isRight(value)) {
    throw new InvalidArgumentError(`${what} must be ${expected}, not ${quote(value)}`)
  }
  return value
}
