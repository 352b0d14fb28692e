import type { Branch, TreeEntry } from './branch.ts'
import type { Content } from './content.ts'

/** The replica id of the root, which is a deleted element that comes before all others. */
export const ROOT_REPLICA = ''

/** The most live elements in a piece. It bounds the copying that a split or an append does. */
export const MAX_PIECE_LENGTH = 256

/** No element's counter reaches this, which leaves room to add up counters and depths exactly. */
export const COUNTER_LIMIT = 2 ** 40

export type Side = 'left' | 'right'

/** Names an element: the replica that inserted it, and how many that replica had inserted before. */
export interface ElementId {
  readonly replica: string
  readonly counter: number
}

/** Elements with consecutive ids. */
export interface IdRange extends ElementId {
  length: number
}

/**
 * Elements that have consecutive ids, stand side by side, and are all live or all deleted. The first
 * is a child of the stated parent, and each of the others is a right child of the one before.
 *
 * How a replica has cut its elements into pieces depends on its history, and never shows outside.
 */
export class Piece<C extends Content<C>> implements IdRange, TreeEntry<C> {
  // `declare` keeps the constructor from setting each field twice, which slows the loading of a document.
  declare replica: string
  declare readonly counter: number
  declare length: number
  /** Undefined once deleted. */
  declare content: C | undefined

  declare parentReplica: string
  declare parentCounter: number
  declare side: Side
  /** How many left edges lead from the root to each element. */
  declare leftDepth: number
  /** How many right edges lead from the root to the first element. Each later one has one more. */
  declare rightDepth: number

  declare size: number
  declare branch: Branch<C> | undefined

  /** The piece starts as a right child of the element whose id comes before its own. */
  constructor (replica: string, counter: number, length: number, content: C | undefined) {
    this.replica = replica
    this.counter = counter
    this.length = length
    this.content = content
    this.parentReplica = replica
    this.parentCounter = counter - 1
    this.side = 'right'
    this.leftDepth = 0
    this.rightDepth = 0
    this.size = content === undefined ? 0 : length
    this.branch = undefined
  }

  /** The counter after the last element's. */
  get end (): number {
    return this.counter + this.length
  }

  /** Whether the first element is a right child of the one that its replica inserted just before. */
  get continuesRun (): boolean {
    return this.parentCounter === this.counter - 1 && this.side === 'right' && this.parentReplica === this.replica
  }

  /** Makes this a left child of the first element of `parent`, or a right child of the last. */
  hangFrom (parent: Piece<C>, side: Side): void {
    this.parentReplica = parent.replica
    this.side = side
    if (side === 'left') {
      this.parentCounter = parent.counter
      this.leftDepth = parent.leftDepth + 1
      this.rightDepth = parent.rightDepth
    } else {
      this.parentCounter = parent.end - 1
      this.leftDepth = parent.leftDepth
      this.rightDepth = parent.rightDepth + parent.length
    }
  }

  /** A new piece of the elements from `counter`, which must be after the first, up to `end`. */
  part (counter: number, end = this.end): Piece<C> {
    const offset = counter - this.counter
    const part = new Piece(this.replica, counter, end - counter, this.content?.slice(offset, end - this.counter))
    part.leftDepth = this.leftDepth
    part.rightDepth = this.rightDepth + offset
    return part
  }

  /** Drops the elements from `end` on. */
  truncate (end: number): void {
    this.length = end - this.counter
    if (this.content !== undefined) {
      this.content = this.content.slice(0, this.length)
      this.size = this.length
    }
  }

  /** Whether `next`, if it stands right after this piece, can become part of it. */
  canAbsorb (next: Piece<C>): boolean {
    if (next.counter !== this.end || next.replica !== this.replica || !next.continuesRun) {
      return false
    }
    return this.content === undefined
      ? next.content === undefined
      : next.content !== undefined && this.length + next.length <= MAX_PIECE_LENGTH
  }
}

/** A replica's first elements, as a child of the root. */
export function rootRun<C extends Content<C>> (replica: string, length: number, content?: C): Piece<C> {
  return Object.assign(new Piece(replica, 0, length, content), { parentReplica: ROOT_REPLICA, parentCounter: 0 })
}

export function compareIds (a: ElementId, b: ElementId): number {
  if (a.replica === b.replica) {
    return a.counter - b.counter
  }
  return a.replica < b.replica ? -1 : 1
}
