// An index only narrows a query down. Each record that it gives is still tested, so it may give too many, never too few.

import { BTree, comparable, compareValues, isOrdered } from './order.ts'
import { isObject } from './records.ts'
import type { AnyRow } from './records.ts'

export class FieldIndex {
  readonly #steps: readonly string[]
  readonly #ids = new BTree<unknown, Set<string>>(undefined, compareValues)
  /** The records whose field is too deep in arrays to be listed by value. */
  readonly #others = new Set<string>()
  #hasArrays = false

  constructor (field: string) {
    this.#steps = field.split('.')
  }

  update (id: string, before: AnyRow | undefined, after: AnyRow | undefined): void {
    const [old, now] = [before, after].map(row => row === undefined ? [] : this.#valuesOf(row))
    now === undefined ? this.#others.add(id) : this.#others.delete(id)
    for (const value of old?.filter(value => now?.includes(value) !== true) ?? []) {
      const ids = this.#ids.get(value)
      if (ids?.delete(id) === true && ids.size === 0) {
        this.#ids.delete(value)
      }
    }
    for (const value of now?.filter(value => old?.includes(value) !== true) ?? []) {
      this.#ids.get(value)?.add(id) ?? this.#ids.set(value, new Set([id]))
    }
  }

  /** Sets of ids that cover every record which can meet the condition, or undefined if the index cannot tell. */
  lookUp (condition: unknown): Array<ReadonlySet<string>> | undefined {
    const { $eq, $in, $gt, $gte, $lt, $lte } = isObject(condition) ? condition : { $eq: condition } as Record<string, unknown>
    const values = isOrdered($eq) ? [$eq] : $in
    if (Array.isArray(values) && values.every(isOrdered)) {
      return [this.#others, ...values.flatMap(value => this.#ids.get(value) ?? [])]
    }
    const low = [$gt, $gte].find(isOrdered)
    // Different elements of an array may meet the two bounds.
    const high = low !== undefined && this.#hasArrays ? undefined : [$lt, $lte].find(isOrdered)
    if (low === undefined && high === undefined) {
      return undefined
    }
    return [this.#others, ...this.#ids.size === 0 ? [] : this.#ids.getRange(low ?? this.#ids.minKey(), high ?? this.#ids.maxKey(), true).map(([, ids]) => ids)]
  }

  #valuesOf (row: AnyRow): unknown[] | undefined {
    let value: unknown = row
    for (const step of this.#steps) {
      if (!isObject(value)) {
        return value === undefined || value === null ? [] : undefined
      }
      value = value[step]
    }
    const values: unknown[] = Array.isArray(value) ? value : [value]
    this.#hasArrays ||= Array.isArray(value)
    return values.some(inner => typeof comparable(inner) === 'object' && inner !== null) ? undefined : values.filter(isOrdered).map(comparable)
  }
}
