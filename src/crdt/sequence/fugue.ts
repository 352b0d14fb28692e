import { compareIds } from './piece.ts'
import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { ElementId, Piece, Side } from './piece.ts'

/** For each side: which way its children lie from their parent, and the depths that do and do not grow that way. */
const AXES = {
  left: { outward: -1, along: 'leftDepth', across: 'rightDepth' },
  right: { outward: 1, along: 'rightDepth', across: 'leftDepth' }
} as const

/**
 * Decides where new elements go, by Fugue (Weidner and Kleppmann, "The Art of the Fugue"). Elements
 * form a tree, read in order: left children, the element, right children, with siblings by id.
 *
 * Unlike in the paper, an element has no list of its children. Its depths tell as much: its right
 * descendants are the elements after it up to the first whose right depth is no greater than its own,
 * and likewise on the left. The piece tree finds that element in logarithmic time, however deep the
 * subtree is.
 */
export class Fugue<C extends Content<C>> {
  readonly #table: PieceTable<C>
  /**
   * The children, by id, on each side of an element where inserts have collided. A local insert
   * never has a sibling, so it leaves these lists complete.
   */
  readonly #siblings = new Map<string, ElementId[]>()

  constructor (table: PieceTable<C>) {
    this.#table = table
  }

  /** Gives a local piece its parent, and puts it at `index`. */
  insertAt (index: number, piece: Piece<C>): void {
    let previous = this.#table.root
    if (index > 0) {
      const found = this.#table.tree.locate(index - 1)
      previous = this.#table.endAt(found.piece, found.counter + 1)
    }
    this.insertAfter(previous, piece)
  }

  /** Gives a local piece its parent, and puts it right after `previous`, which may have been deleted. */
  insertAfter (previous: Piece<C>, piece: Piece<C>): void {
    const descendant = this.#adjacentDescendant(previous, 'right')
    if (descendant === undefined) {
      piece.hangFrom(previous, 'right')
    } else {
      piece.hangFrom(descendant, 'left')
    }
    this.#table.insertAfter(previous, piece)
  }

  /** Puts a remote piece where its parent, which must be here, says that it belongs. */
  integrate (piece: Piece<C>): void {
    const table = this.#table
    const { parentCounter, side } = piece
    const holder = table.find(piece.parentReplica, parentCounter)
    const parent = side === 'left' ? table.startAt(holder, parentCounter) : table.endAt(holder, parentCounter + 1)
    piece.hangFrom(parent, side)

    const sibling = this.#adjacentDescendant(parent, side) === undefined ? undefined : this.#joinSiblings(parent, piece)
    if (side === 'right') {
      table.insertAfter(sibling === undefined ? parent : this.#before(this.#beyondSubtree(sibling, side)), piece)
    } else {
      // The root lies to the left of every subtree.
      table.insertAfter(sibling === undefined ? this.#before(parent) : this.#beyondSubtree(sibling, side) as Piece<C>, piece)
    }
  }

  /** Enters `piece` among its siblings, and returns the one next to it in the direction of their parent. */
  #joinSiblings (parent: Piece<C>, piece: Piece<C>): Piece<C> | undefined {
    const key = `${piece.parentReplica} ${piece.parentCounter} ${piece.side}`
    const siblings = this.#siblings.get(key) ?? this.#children(parent, piece.side)
    this.#siblings.set(key, siblings)

    const place = countBelow(siblings, piece)
    const inner: ElementId | undefined = siblings[piece.side === 'left' ? place : place - 1]
    siblings.splice(place, 0, { replica: piece.replica, counter: piece.counter })
    return inner === undefined ? undefined : this.#table.find(inner.replica, inner.counter)
  }

  /** The children on one side of the outermost element of `parent`, by id. Each starts a piece. */
  #children (parent: Piece<C>, side: Side): ElementId[] {
    const { outward, across } = AXES[side]
    const children: ElementId[] = []
    let next = this.#table.tree.neighbour(parent, outward)
    while (next !== undefined && descendsFrom(next, parent, side)) {
      // The child's own descendants on the other side come first, and only they are deeper across.
      const child = next[across] <= parent[across] ? next : this.#table.tree.nearestWithin(next, outward, across, parent[across]) as Piece<C>
      children.push({ replica: child.replica, counter: child.counter })
      next = this.#beyondSubtree(child, side)
    }
    return side === 'left' ? children.reverse() : children
  }

  /** The piece next to `piece` on `side`, if it descends from the element that it touches. */
  #adjacentDescendant (piece: Piece<C>, side: Side): Piece<C> | undefined {
    const next = this.#table.tree.neighbour(piece, side === 'left' ? -1 : 1)
    return next !== undefined && descendsFrom(next, piece, side) ? next : undefined
  }

  /** The nearest piece on `side` that lies outside the subtree of the first element of `piece`. */
  #beyondSubtree (piece: Piece<C>, side: Side): Piece<C> | undefined {
    const { outward, along } = AXES[side]
    return this.#table.tree.nearestWithin(piece, outward, along, piece[along])
  }

  #before (piece: Piece<C> | undefined): Piece<C> {
    return piece === undefined ? this.#table.tree.last() : this.#table.tree.neighbour(piece, -1) as Piece<C>
  }
}

/** Whether `piece` descends from the outermost element of `parent`, given that all between them does. */
function descendsFrom<C extends Content<C>> (piece: Piece<C>, parent: Piece<C>, side: Side): boolean {
  return side === 'left' ? piece.leftDepth > parent.leftDepth : piece.rightDepth >= parent.rightDepth + parent.length
}

function countBelow (sorted: readonly ElementId[], id: ElementId): number {
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (compareIds(sorted[middle], id) < 0) {
      low = middle + 1
    } else {
      high = middle
    }
  }
  return low
}
