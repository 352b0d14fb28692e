import { ChangeTooLargeError, InvalidArgumentError } from '../../errors.ts'
import { identityOf, storeSetElement } from '../element/identity.ts'
import { causalType } from './causal-type.ts'
import type { DotStore } from './dot-store.ts'
import type { SetNode } from './set-node.ts'
import type { CrdtType } from '../crdt.ts'

/** Reads that do not build the value. */
export interface OrSetReaders<Element = unknown> {
  /** Whether the set has an equal element. It is false for what no set could hold. */
  has(element: Element): boolean
  /** The number of elements. */
  readonly size: number
}

export interface OrSetMutators<Element = unknown> {
  /**
   * Adds a copy of `element`, in the place of an equal one if there is one. Elements compare by
   * content, or by their own `hashCode` property if they have one.
   */
  add(element: Element): void
  /** Removes the element that equals `element`. It can be added again. */
  remove(element: Element): void
}

/**
 * A set in which an `add` wins over a concurrent `remove`. It iterates in the order of adding, and
 * alike on every replica. A removed element leaves nothing behind.
 */
export interface AwOrSetMethods<Element = unknown> extends OrSetMutators<Element>, OrSetReaders<Element> {}

/**
 * A set in which a `remove` wins over a concurrent `add`, even of an element that the remover did not
 * have. To do so it keeps each removed element, or just its `hashCode`, until that is added again.
 * It iterates in the order of adding, and alike on every replica.
 */
export interface RwOrSetMethods<Element = unknown> extends OrSetMutators<Element>, OrSetReaders<Element> {}

/** An element joined the set or took the place of an equal one, or an element left the set. */
export type AwOrSetChange<Element = unknown> = { add: Element } | { remove: Element }

export type RwOrSetChange<Element = unknown> = AwOrSetChange<Element>

export const aworset: CrdtType<Set<unknown>, OrSetMutators, OrSetReaders, AwOrSetChange> = causalType('aworset', setExtras)

export const rworset: CrdtType<Set<unknown>, OrSetMutators, OrSetReaders, RwOrSetChange> = causalType('rworset', setExtras)

function setExtras (store: DotStore): { readers: OrSetReaders } {
  const set = store.root as SetNode
  return {
    readers: {
      has: (element) => has(set, element),
      get size () { return set.size }
    }
  }
}

function has (set: SetNode, element: unknown): boolean {
  try {
    return set.has(identityOf(storeSetElement(element, 'element')))
  } catch (error) {
    if (error instanceof InvalidArgumentError || error instanceof ChangeTooLargeError) {
      return false
    }
    throw error
  }
}
