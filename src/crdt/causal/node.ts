import { lend } from '../element/loan.ts'
import { stringBytes } from '../string-bytes.ts'
import type { NestableType } from './nestable.ts'
import type { StoredElement } from '../element/element.ts'
import type { Loan } from '../element/loan.ts'

/** One way in which a value differs from what it was when last settled. */
export type Difference =
  | { readonly kind: 'value' | 'removed', readonly node: Node }
  | { readonly kind: 'add' | 'remove', readonly node: Node, readonly element: StoredElement }
  | { readonly kind: 'within', readonly differences: readonly Difference[] }

/** A map, as the nodes in it see it. */
type Parent = Node & { readonly touchedChildren: Node[] }

/** Where a node is. The root has no place. */
export interface Place {
  readonly parent: Parent
  readonly key: string
}

/**
 * A value of one type at one path: a view of the entries there and below. What it shows depends on
 * those entries alone, never on the order in which they came, so equal stores have equal values.
 *
 * Entries come and go in batches. Until `settle` ends the batch, a node remembers what it showed
 * before, so that a write which replaces its like is no change.
 */
export abstract class Node {
  abstract readonly type: NestableType
  readonly parent: Parent | undefined
  readonly key: string
  /** About what it takes to name this node in a delta. */
  readonly pathBytes: number
  /** Whether this batch has reached it. If so, it has reached all of its ancestors too. */
  touched = false
  /** The result of `build`, until the value changes. */
  cached: Loan | undefined

  constructor (place: Place | undefined) {
    this.parent = place?.parent
    this.key = place?.key ?? ''
    this.pathBytes = place === undefined ? 0 : place.parent.pathBytes + keyBytes(place.key)
  }

  /** Whether no entry is here or below. Only valid once settled. */
  abstract get empty (): boolean

  /** A new value. Only valid once settled. */
  abstract build (): unknown

  /**
   * Ends the batch, after the nodes below have. Returns undefined if the value is as it was, and an
   * empty list if only its order has changed.
   */
  abstract settle (below: ReadonlyMap<Node, readonly Difference[]>): Difference[] | undefined

  /** The identical value until it changes, or until a user alters it. */
  value (): unknown {
    this.cached ??= { value: undefined, fingerprint: undefined }
    return lend(this.cached, () => this.build())
  }

  touch (): void {
    let next = this.#mark()
    while (next !== undefined) {
      next = next.#mark()
    }
  }

  /** Returns the parent, if that may still need marking. */
  #mark (): Node | undefined {
    if (this.touched) {
      return undefined
    }
    this.touched = true
    this.parent?.touchedChildren.push(this)
    return this.parent
  }
}

/** About what one step of a path takes in a delta. */
export function keyBytes (key: string): number {
  return 4 + stringBytes(key)
}
