import { lastAtOrBelow } from './id-index.ts'
import { MAX_PIECE_LENGTH } from './piece.ts'
import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { Piece } from './piece.ts'
import type { Update } from './update.ts'

/** One replica's pieces, and the number of the first. Pieces are numbered in order of id, from the root's 0. */
interface Numbered<C extends Content<C>> {
  readonly pieces: Array<Piece<C>>
  readonly first: number
}

/** The Fugue tree over piece numbers. Children are linked from the greatest id to the least, and 0 ends a list. */
interface Links {
  readonly lastLeftChild: Int32Array
  readonly lastRightChild: Int32Array
  readonly earlierSibling: Int32Array
}

/**
 * Fills a table that has no elements from an update that `planUpdate` has accepted. It gives the
 * order that integrating piece by piece would, but from a single walk of the Fugue tree.
 */
export function bulkLoad<C extends Content<C>> (table: PieceTable<C>, update: Update<C>): void {
  const cuts = cutsAtParents(update)
  const all = [table.root]
  const byReplica = new Map<string, Numbered<C>>([[table.root.replica, { pieces: [table.root], first: 0 }]])
  const groups: Array<Array<Piece<C>>> = []
  for (const section of update.filter(({ pieces }) => pieces.length > 0)) {
    const pieces = cut(section.pieces, (cuts.get(section.replica) ?? []).sort((a, b) => a - b))
    byReplica.set(section.replica, { pieces, first: all.length })
    groups.push(pieces)
    pieces.forEach((piece) => all.push(piece))
  }
  table.fill(inOrder(all, link(all, byReplica)), groups)
}

/** For each replica, the counters at which a piece must start for every child to hang from the edge of one. */
function cutsAtParents<C extends Content<C>> (update: Update<C>): Map<string, number[]> {
  const cuts = new Map(update.map(({ replica }): [string, number[]] => [replica, []]))
  for (const { pieces } of update) {
    pieces.forEach((piece) => {
      if (!piece.continuesRun) {
        cuts.get(piece.parentReplica)?.push(piece.parentCounter + (piece.side === 'left' ? 0 : 1))
      }
    })
  }
  return cuts
}

function cut<C extends Content<C>> (pieces: Array<Piece<C>>, cuts: number[]): Array<Piece<C>> {
  const parts: Array<Piece<C>> = []
  let next = 0
  pieces.forEach((piece) => {
    const { counter, end } = piece
    let headEnd = end
    parts.push(piece)
    for (let start = counter; start < end;) {
      while (next < cuts.length && cuts[next] <= start) {
        next++
      }
      const stop = Math.min(next < cuts.length ? cuts[next] : end, piece.size > 0 ? start + MAX_PIECE_LENGTH : end, end)
      if (start === counter) {
        headEnd = stop
      } else {
        parts.push(piece.part(start, stop))
      }
      start = stop
    }
    if (headEnd < end) {
      piece.truncate(headEnd)
    }
  })
  return parts
}

function link<C extends Content<C>> (all: Array<Piece<C>>, byReplica: Map<string, Numbered<C>>): Links {
  const links = {
    lastLeftChild: new Int32Array(all.length),
    lastRightChild: new Int32Array(all.length),
    earlierSibling: new Int32Array(all.length)
  }
  for (let child = 1; child < all.length; child++) {
    const piece = all[child]
    let parent = child - 1
    if (!piece.continuesRun) {
      const { pieces, first } = byReplica.get(piece.parentReplica) as Numbered<C>
      parent = first + lastAtOrBelow(pieces, piece.parentCounter)
    }
    const lastChild = piece.side === 'left' ? links.lastLeftChild : links.lastRightChild
    links.earlierSibling[child] = lastChild[parent]
    lastChild[parent] = child
  }
  return links
}

/** Walks the tree without recursion, and sets each piece's depths on the way down. */
function inOrder<C extends Content<C>> (all: Array<Piece<C>>, links: Links): Array<Piece<C>> {
  const ordered: Array<Piece<C>> = []
  // A number stands for a whole subtree, and its complement for the one piece.
  const stack = [0]
  const pushChildren = (parent: number, last: number): void => {
    for (let child = last; child !== 0; child = links.earlierSibling[child]) {
      all[child].hangFrom(all[parent], all[child].side)
      stack.push(child)
    }
  }
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    if (next < 0) {
      ordered.push(all[~next])
    } else {
      pushChildren(next, links.lastRightChild[next])
      stack.push(~next)
      pushChildren(next, links.lastLeftChild[next])
    }
  }
  return ordered
}
