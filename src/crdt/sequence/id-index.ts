import type { Content } from './content.ts'
import type { Piece } from './piece.ts'

const MAX_PAGE_PIECES = 128

/** Pieces in order of counter. `counter` is the first one's. */
interface Page<C extends Content<C>> {
  counter: number
  pieces: Array<Piece<C>>
}

/**
 * The pieces that one replica inserted, by counter. They cover every counter below `end`. They are
 * kept in pages, so that a split moves a page's worth of pieces and not a document's.
 */
export class IdIndex<C extends Content<C>> {
  readonly replica: string
  readonly #pages: Array<Page<C>> = []

  constructor (replica: string, pieces: Array<Piece<C>> = []) {
    this.replica = replica
    for (let i = 0; i < pieces.length; i += MAX_PAGE_PIECES / 2) {
      this.#pages.push({ counter: pieces[i].counter, pieces: pieces.slice(i, i + MAX_PAGE_PIECES / 2) })
    }
  }

  get end (): number {
    if (this.#pages.length === 0) {
      return 0
    }
    const { pieces } = this.#pages[this.#pages.length - 1]
    return pieces[pieces.length - 1].end
  }

  /** The piece that holds `counter`, which must be below `end`. */
  find (counter: number): Piece<C> {
    const { pieces } = this.#pages[lastAtOrBelow(this.#pages, counter)]
    return pieces[lastAtOrBelow(pieces, counter)]
  }

  /** The piece that holds `counter`, and all after it. */
  from (counter: number): Array<Piece<C>> {
    const found: Array<Piece<C>> = []
    for (let page = lastAtOrBelow(this.#pages, counter); page < this.#pages.length; page++) {
      const { pieces } = this.#pages[page]
      for (let i = lastAtOrBelow(pieces, counter); i < pieces.length; i++) {
        found.push(pieces[i])
      }
    }
    return found
  }

  /** Adds a piece that starts at `end`, or that was split off another. */
  add (piece: Piece<C>): void {
    if (this.#pages.length === 0) {
      this.#pages.push({ counter: piece.counter, pieces: [piece] })
      return
    }
    const page = lastAtOrBelow(this.#pages, piece.counter)
    const { pieces } = this.#pages[page]
    const place = lastAtOrBelow(pieces, piece.counter) + 1
    if (place === pieces.length) {
      pieces.push(piece)
    } else {
      pieces.splice(place, 0, piece)
    }
    if (pieces.length > MAX_PAGE_PIECES) {
      const secondHalf = pieces.slice(MAX_PAGE_PIECES / 2)
      // A copy, because few pieces are added to the first half, and the array would keep its room.
      this.#pages[page].pieces = pieces.slice(0, MAX_PAGE_PIECES / 2)
      this.#pages.splice(page + 1, 0, { counter: secondHalf[0].counter, pieces: secondHalf })
    }
  }

  /** Forgets a piece that the one before it has absorbed. */
  remove (piece: Piece<C>): void {
    const page = lastAtOrBelow(this.#pages, piece.counter)
    const { pieces } = this.#pages[page]
    pieces.splice(lastAtOrBelow(pieces, piece.counter), 1)
    if (pieces.length === 0) {
      this.#pages.splice(page, 1)
    } else {
      this.#pages[page].counter = pieces[0].counter
    }
  }
}

/** The place of the last item whose counter is at most `counter`, or 0 if there is none. */
export function lastAtOrBelow (items: ReadonlyArray<{ readonly counter: number }>, counter: number): number {
  let low = 0
  let high = items.length - 1
  // Most edits touch what was inserted last.
  if (items[high].counter <= counter) {
    return high
  }
  while (low < high) {
    const middle = (low + high + 1) >>> 1
    if (items[middle].counter <= counter) {
      low = middle
    } else {
      high = middle - 1
    }
  }
  return low
}
