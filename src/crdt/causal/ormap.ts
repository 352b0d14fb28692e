import { applySub } from './apply-sub.ts'
import { causalType } from './causal-type.ts'
import { checkKey, checkType } from './operations.ts'
import type { MapNode } from './map-node.ts'
import type { NestableType } from './nestable.ts'
import type { CrdtType } from '../crdt.ts'

/** The value of an `ormap`. Its keys are sorted, except that JavaScript puts array indices first. */
export interface OrMapValue<Element = unknown> {
  [key: string]: NestedValue<Element>
}

/** The value of each type that an `ormap` can hold. */
export interface NestedValues<Element = unknown> {
  ormap: OrMapValue<Element>
  aworset: Set<Element>
  rworset: Set<Element>
  mvreg: Set<Element>
  ccounter: number
  ewflag: boolean
  dwflag: boolean
}

export type NestedValue<Element = unknown> = NestedValues<Element>[NestableType]

type Call<Element, Deeper extends unknown[]> =
  | [type: 'ccounter', mutator: 'inc' | 'dec', by?: number]
  | [type: 'ewflag' | 'dwflag', mutator: 'enable' | 'disable']
  | [type: 'aworset' | 'rworset', mutator: 'add' | 'remove', element: Element]
  | [type: 'mvreg', mutator: 'write', value: Element]
  | [type: 'ormap', mutator: 'remove', key: string]
  | [type: 'ormap', mutator: 'applySub', key: string, ...call: Deeper]

/** A type, one of its mutators, and that mutator's arguments. The compiler checks three levels of them. */
export type NestedCall<Element = unknown> =
  Call<Element, Call<Element, Call<Element, [type: NestableType, mutator: string, ...args: unknown[]]>>>

export interface OrMapMutators<Element = unknown> {
  /**
   * Calls a mutator of the value at `key`, which starts as a new one of its type:
   * `applySub('tags', 'aworset', 'add', 'red')`. Throws `TypeMismatchError` if the key shows another type.
   */
  applySub(key: string, ...call: NestedCall<Element>): void
  /** Removes all that this replica has received under `key`, of every type. Concurrent writes stay. */
  remove(key: string): void
}

export interface OrMapReaders<Element = unknown> {
  /** The value at `key`, without building the others. It is the identical object until it changes. */
  get(key: string): NestedValue<Element> | undefined
  /** The value of one type at `key`, even if the key shows another that was written concurrently. */
  get<Type extends NestableType>(key: string, type: Type): NestedValues<Element>[Type] | undefined
}

/**
 * A map from strings to causal types, itself among them.
 *
 * A key exists while it holds some write. It therefore goes when an `aworset` or `ormap` there becomes
 * empty, or a flag returns to how it starts. A counter at 0 and an emptied `rworset` stay.
 *
 * A key that was given several types concurrently keeps them all, and shows the first of `ormap`,
 * `aworset`, `rworset`, `mvreg`, `ccounter`, `ewflag` and `dwflag`.
 */
export interface OrMapMethods<Element = unknown> extends OrMapMutators<Element>, OrMapReaders<Element> {}

/**
 * A change to the value of type `type` that the keys in `path` lead to.
 *
 * - `value`: the key is new, shows another type, or is a counter or register that changed. This is its
 * whole value, and nothing inside it is described separately.
 * - `add`, `remove`: as for a set, when the key was there before and still is.
 * - `removed`: the key is gone, with all that was inside it.
 */
export type OrMapChange<Element = unknown> =
  { path: string[], type: NestableType } &
  ({ value: NestedValue<Element> } | { add: Element } | { remove: Element } | { removed: true })

export const ormap: CrdtType<OrMapValue, OrMapMutators, OrMapReaders, OrMapChange> = causalType('ormap', (store) => {
  const get = (key: unknown, type?: unknown): unknown => {
    return (store.root as MapNode).find(checkKey(key), type === undefined ? undefined : checkType(type))?.value()
  }
  return {
    mutators: { applySub: (...call: unknown[]) => applySub(store, call) } as Partial<OrMapMutators>,
    readers: { get } as OrMapReaders
  }
})
