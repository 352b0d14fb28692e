import { Node } from './node.ts'
import type { LeafType } from './nestable.ts'
import type { StoredElement } from '../element/element.ts'

/** What one write says. Each type uses some of the fields, and leaves the rest as in `BLANK`. */
export interface Content {
  /** A set's element, a register's value, or one replica's running total in a counter. */
  readonly element: StoredElement
  /** The identity of `element`, in sets and registers. */
  readonly identity: string
  /** A Lamport time that places an element in its set's order. */
  readonly rank: number
  /** Whether this is an `rworset`'s mark that the element is removed. */
  readonly removal: boolean
}

export const BLANK: Content = { element: null, identity: '', rank: 0, removal: false }

/** Ranks stop rising here, which keeps the difference of any two within what `ByteWriter.int` takes. */
export const MAX_RANK = 2 ** 50

/** A write that nothing has superseded. Its dot, `replica` and `counter`, is never given to another. */
export interface Entry {
  readonly replica: string
  /** From 1. */
  readonly counter: number
  readonly leaf: Leaf
  readonly content: Content
}

/** What a mutator does: it supersedes entries that it has seen, and may write one. */
export interface Edit {
  readonly drop: readonly Entry[]
  readonly write?: Content
}

/** A node that holds entries, and no nodes. */
export abstract class Leaf extends Node {
  abstract override readonly type: LeafType
  abstract insert (entry: Entry): void
  abstract drop (entry: Entry): void
  abstract entries (): Entry[]
}
