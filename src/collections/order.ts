import BTreeModule from 'sorted-btree'
import type { AnyRow, Fields } from './records.ts'

/** The package is CommonJS, and only some bundlers unwrap its default export. */
export const BTree = (BTreeModule as unknown as { default?: typeof BTreeModule.default }).default ?? BTreeModule as unknown as typeof BTreeModule.default

const KINDS = ['number', 'string', 'boolean']

/** Dates compare as their times, as they do in `where`. */
export function comparable (value: unknown): unknown {
  return value instanceof Date ? value.getTime() : value
}

/** A total order: missing values and all else that has no order, then numbers and dates, strings by code unit, and booleans. */
export function compareValues (a: unknown, b: unknown): number {
  const [first, second] = [comparable(a) as number, comparable(b) as number]
  const kind = kindOf(first)
  return kind - kindOf(second) || (kind < 0 ? 0 : compare(first, second))
}

export function isOrdered (value: unknown): boolean {
  return kindOf(comparable(value)) >= 0
}

export function fieldOf (row: Fields, steps: readonly string[]): unknown {
  return steps.reduce<unknown>((above, step) => typeof above === 'object' && above !== null && Object.hasOwn(above, step) ? (above as Fields)[step] : undefined, row)
}

/** Ties go by id, so that every replica has the same order. */
export function rowOrder (orderBy: readonly string[]): (a: AnyRow, b: AnyRow) => number {
  const fields = orderBy.map(name => ({ steps: name.replace(/^-/, '').split('.'), sign: name.startsWith('-') ? -1 : 1 }))
  return (a, b) => {
    for (const { steps, sign } of fields) {
      const order = compareValues(fieldOf(a, steps), fieldOf(b, steps))
      if (order !== 0) {
        return sign * order
      }
    }
    return compare(a.id, b.id)
  }
}

function compare<Value> (a: Value, b: Value): number {
  return Number(a > b) - Number(a < b)
}

function kindOf (value: unknown): number {
  return Number.isNaN(value) ? -1 : KINDS.indexOf(typeof value)
}
