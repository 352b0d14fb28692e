import { Branch } from './branch.ts'
import type { TreeEntry } from './branch.ts'
import type { Content } from './content.ts'
import type { Piece } from './piece.ts'

const MAX_BRANCH_ENTRIES = 32
// Room is left, so that the first edits after a load split nothing.
const FILLED_BRANCH_ENTRIES = 24

export type Depth = 'leftDepth' | 'rightDepth'

/** 1 is towards the end of the sequence. */
export type Direction = 1 | -1

/**
 * The pieces in sequence order, in a counted B-tree. Deleted elements keep their place, so the tree
 * only grows and needs no rebalancing beyond splits.
 */
export class PieceTree<C extends Content<C>> {
  #top: Branch<C>

  constructor (first: Piece<C>) {
    this.#top = new Branch([first])
  }

  get size (): number {
    return this.#top.size
  }

  /** Replaces all that the tree holds. */
  fill (pieces: Array<Piece<C>>): void {
    let level: Array<TreeEntry<C>> = pieces
    do {
      const entries = level
      level = []
      for (let i = 0; i < entries.length; i += FILLED_BRANCH_ENTRIES) {
        level.push(new Branch(entries.slice(i, i + FILLED_BRANCH_ENTRIES)))
      }
    } while (level.length > 1)
    this.#top = level[0] as Branch<C>
  }

  /** The piece with the live element at `index`, which must exist, and that element's counter. */
  locate (index: number): { piece: Piece<C>, counter: number } {
    let entry: TreeEntry<C> = this.#top
    while (entry instanceof Branch) {
      const entries: Array<TreeEntry<C>> = entry.entries
      let i = 0
      while (index >= entries[i].size) {
        index -= entries[i++].size
      }
      entry = entries[i]
    }
    const piece = entry as Piece<C>
    return { piece, counter: piece.counter + index }
  }

  /** The number of live elements before `piece`. */
  sizeBefore (piece: Piece<C>): number {
    let size = 0
    for (let entry: TreeEntry<C> = piece; entry.branch !== undefined; entry = entry.branch) {
      const { entries } = entry.branch
      for (let i = 0; entries[i] !== entry; i++) {
        size += entries[i].size
      }
    }
    return size
  }

  neighbour (piece: Piece<C>, direction: Direction): Piece<C> | undefined {
    for (let entry: TreeEntry<C> = piece; entry.branch !== undefined; entry = entry.branch) {
      const { entries } = entry.branch
      const i = entries.indexOf(entry) + direction
      if (i >= 0 && i < entries.length) {
        return outermost(entries[i], direction === 1 ? 0 : -1)
      }
    }
    return undefined
  }

  last (): Piece<C> {
    return outermost(this.#top, -1)
  }

  /** The nearest piece beyond `piece` whose `depth` is at most `limit`. */
  nearestWithin (piece: Piece<C>, direction: Direction, depth: Depth, limit: number): Piece<C> | undefined {
    const scan = (entries: Array<TreeEntry<C>>, start: number): TreeEntry<C> | undefined => {
      for (let i = start; i >= 0 && i < entries.length; i += direction) {
        if (entries[i][depth] <= limit) {
          return entries[i]
        }
      }
      return undefined
    }
    let found: TreeEntry<C> | undefined
    for (let entry: TreeEntry<C> = piece; found === undefined && entry.branch !== undefined; entry = entry.branch) {
      found = scan(entry.branch.entries, entry.branch.entries.indexOf(entry) + direction)
    }
    while (found instanceof Branch) {
      found = scan(found.entries, direction === 1 ? 0 : found.entries.length - 1)
    }
    return found as Piece<C> | undefined
  }

  insertAfter (previous: Piece<C>, piece: Piece<C>): void {
    for (let branch = previous.branch; branch !== undefined; branch = branch.branch) {
      branch.size += piece.size
      branch.leftDepth = Math.min(branch.leftDepth, piece.leftDepth)
      branch.rightDepth = Math.min(branch.rightDepth, piece.rightDepth)
    }
    this.#link(previous, piece)
  }

  /** Adds the part that was cut off the end of `head`. It is no shallower, so no summary changes. */
  insertSplit (head: Piece<C>, tail: Piece<C>): void {
    this.#link(head, tail)
  }

  /**
   * Takes out a piece that the one before it, in the same branch, has absorbed. That one is
   * no deeper, so no summary changes.
   */
  removeAbsorbed (piece: Piece<C>): void {
    piece.branch?.entries.splice(piece.branch.entries.indexOf(piece), 1)
  }

  resize (piece: Piece<C>, size: number): void {
    const growth = size - piece.size
    piece.size = size
    for (let branch = piece.branch; branch !== undefined; branch = branch.branch) {
      branch.size += growth
    }
  }

  /** The content of each live piece, in order. */
  contents (): C[] {
    const contents: C[] = []
    const visit = (entry: TreeEntry<C>): void => {
      if (entry instanceof Branch) {
        entry.entries.forEach(visit)
      } else if (entry.size > 0) {
        contents.push((entry as Piece<C>).content as C)
      }
    }
    visit(this.#top)
    return contents
  }

  /** Puts `entry` beside `previous`. The branches above have counted it already. */
  #link (previous: TreeEntry<C>, entry: TreeEntry<C>): void {
    const { branch } = previous
    if (branch === undefined) {
      this.#top = new Branch([previous, entry])
      return
    }
    entry.branch = branch
    branch.entries = branch.entries.toSpliced(branch.entries.indexOf(previous) + 1, 0, entry)
    if (branch.entries.length > MAX_BRANCH_ENTRIES) {
      const secondHalf = new Branch(branch.entries.slice(MAX_BRANCH_ENTRIES / 2))
      branch.entries = branch.entries.slice(0, MAX_BRANCH_ENTRIES / 2)
      branch.adoptEntries()
      this.#link(branch, secondHalf)
    }
  }
}

/** The first (0) or last (-1) piece under `entry`. */
function outermost<C extends Content<C>> (entry: TreeEntry<C>, end: 0 | -1): Piece<C> {
  while (entry instanceof Branch) {
    entry = entry.entries[end === 0 ? 0 : entry.entries.length - 1]
  }
  return entry as Piece<C>
}
