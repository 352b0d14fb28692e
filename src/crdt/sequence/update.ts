import { ROOT_REPLICA } from './piece.ts'
import type { Content } from './content.ts'
import type { IdRange, Piece } from './piece.ts'

/** What an update says about the elements that one replica inserted. */
export interface Section<C extends Content<C>> {
  readonly replica: string
  /** In order of counter, with no gaps. */
  readonly pieces: Array<Piece<C>>
  /** In order of counter, and not touching. They cover the deleted ones among `pieces`, and may cover others. */
  readonly deletions: IdRange[]
}

/** A delta or a state, in order of replica id. A state is the delta from an empty sequence. */
export type Update<C extends Content<C>> = Array<Section<C>>

/** Gathers the parts of an update, and arranges them in the one way that the format allows. */
export class UpdateBuilder<C extends Content<C>> {
  readonly #sections = new Map<string, Section<C>>()

  /** Takes one replica's pieces, in order. */
  addPieces (pieces: ReadonlyArray<Piece<C>>): void {
    const section = this.#section(pieces[0].replica)
    for (const piece of pieces) {
      section.pieces.push(piece)
      if (piece.content === undefined) {
        section.deletions.push(piece)
      }
      if (piece.parentReplica !== piece.replica && piece.parentReplica !== ROOT_REPLICA) {
        this.#section(piece.parentReplica)
      }
    }
  }

  /** Ranges may come in any order, and may overlap. */
  addDeletion (range: IdRange): void {
    this.#section(range.replica).deletions.push(range)
  }

  finish (): Update<C> {
    return [...this.#sections.values()]
      .sort((a, b) => a.replica < b.replica ? -1 : 1)
      .map(({ replica, pieces, deletions }) => ({ replica, pieces, deletions: mergeRanges(deletions) }))
  }

  #section (replica: string): Section<C> {
    let section = this.#sections.get(replica)
    if (section === undefined) {
      section = { replica, pieces: [], deletions: [] }
      this.#sections.set(replica, section)
    }
    return section
  }
}

function mergeRanges (ranges: IdRange[]): IdRange[] {
  const merged: IdRange[] = []
  let last: IdRange | undefined
  for (const { replica, counter, length } of ranges.sort((a, b) => a.counter - b.counter)) {
    if (last !== undefined && counter <= last.counter + last.length) {
      last.length = Math.max(last.length, counter + length - last.counter)
    } else {
      last = { replica, counter, length }
      merged.push(last)
    }
  }
  return merged
}
