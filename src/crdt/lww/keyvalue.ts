import { InvalidArgumentError, quote } from '../../errors.ts'
import { elementValue, storeElement } from '../element/element.ts'
import { createElementMap, valueAt } from './element-map.ts'
import type { CrdtType } from '../crdt.ts'
import type { ElementMapChange, ElementMapRules } from './element-map.ts'

export interface KeyValueMutators<Element = unknown> {
  /** Stores a copy of `value` under `key`. It beats every write to `key` that this replica has seen. */
  put(key: string, value: Element): void

  /** Another name for `put`. */
  set(key: string, value: Element): void

  /** Removes `key`. This is a write like any other, even if the key has no value here. */
  del(key: string): void
}

export interface KeyValueReaders<Element = unknown> {
  /** The value under `key`, if there is one. */
  get(key: string): Element | undefined
}

/**
 * A plain object in which each key's latest write wins. On a tie `del` wins, and otherwise the greater
 * value. The keys are sorted, except that JavaScript lists array indexes first.
 */
export interface KeyValueMethods<Element = unknown> extends KeyValueMutators<Element>, KeyValueReaders<Element> {}

/** The key `put` has a new value, or the key `del` no longer has one. */
export type KeyValueChange<Element = unknown> = ElementMapChange<string, Element>

const rules: ElementMapRules<string> = {
  isKey: (key) => typeof key === 'string',
  isValue: () => true
}

export const keyvalue: CrdtType<Record<string, unknown>, KeyValueMutators, KeyValueReaders, KeyValueChange> = (host) => {
  const map = createElementMap(host, rules)
  const put = (key: string, value: unknown): void => map.write(checkKey(key), storeElement(value, 'value'))
  return map.toCrdt<Record<string, unknown>, KeyValueMutators, KeyValueReaders>({
    mutators: { put, set: put, del: (key) => map.write(checkKey(key), undefined) },
    readers: { get: (key) => valueAt(map, checkKey(key)) },
    // Unlike assignment, `fromEntries` makes `__proto__` an ordinary key.
    value: () => Object.fromEntries(map.mapSorted((element, key) => [key, elementValue(element)]))
  })
}

function checkKey (key: unknown): string {
  if (!rules.isKey(key)) {
    throw new InvalidArgumentError(`The key must be a string, not ${quote(key)}`)
  }
  return key
}
