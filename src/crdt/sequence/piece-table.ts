import { IdIndex } from './id-index.ts'
import { PieceTree } from './piece-tree.ts'
import { MAX_PIECE_LENGTH, Piece, ROOT_REPLICA } from './piece.ts'
import type { Content, ContentFormat } from './content.ts'
import type { ElementId } from './piece.ts'

/** Every element ever inserted, by position and by id. It cuts and joins pieces, and keeps both views in step. */
export class PieceTable<C extends Content<C>> {
  readonly root = new Piece<C>(ROOT_REPLICA, 0, 1, undefined)
  readonly tree = new PieceTree(this.root)
  readonly #indexes = new Map<string, IdIndex<C>>()
  readonly #format: ContentFormat<C, unknown>

  constructor (format: ContentFormat<C, unknown>) {
    this.#format = format
    this.#index(ROOT_REPLICA).add(this.root)
  }

  /** Whether nothing has ever been inserted. */
  get untouched (): boolean {
    return this.tree.last() === this.root
  }

  /** Fills an untouched table. It takes the same pieces twice: in order after the root, and by id for each replica. */
  fill (inOrder: Array<Piece<C>>, byReplica: Array<Array<Piece<C>>>): void {
    this.tree.fill(inOrder)
    for (const pieces of byReplica) {
      this.#indexes.set(pieces[0].replica, new IdIndex(pieces[0].replica, pieces))
    }
  }

  /** The replicas that have inserted anything. */
  replicas (): string[] {
    return [...this.#indexes.keys()].filter((replica) => replica !== ROOT_REPLICA)
  }

  /** How many of the elements that `replica` inserted are here. They are always its first ones. */
  countFrom (replica: string): number {
    return this.#indexes.get(replica)?.end ?? 0
  }

  /** The piece that holds an element, which must be here. */
  find (replica: string, counter: number): Piece<C> {
    return this.#index(replica).find(counter)
  }

  /** The pieces of a replica's elements from `counter` on, which must be here. They are only for reading. */
  piecesFrom (replica: string, counter: number): Array<Piece<C>> {
    const pieces = this.#index(replica).from(counter)
    if (pieces[0].counter < counter) {
      pieces[0] = pieces[0].part(counter)
    }
    return pieces
  }

  /** The number of live elements before an element, which must be here. */
  indexOf ({ replica, counter }: ElementId): number {
    const piece = this.find(replica, counter)
    return this.tree.sizeBefore(piece) + Math.min(counter - piece.counter, piece.size)
  }

  /** Cuts `piece` if need be, and returns the part that starts at `counter`. */
  startAt (piece: Piece<C>, counter: number): Piece<C> {
    if (counter === piece.counter) {
      return piece
    }
    const tail = piece.part(counter)
    piece.truncate(counter)
    this.tree.insertSplit(piece, tail)
    this.#index(tail.replica).add(tail)
    return tail
  }

  /** Cuts `piece` if need be, so that it holds nothing from `end` on. */
  endAt (piece: Piece<C>, end: number): Piece<C> {
    if (end < piece.end) {
      this.startAt(piece, end)
    }
    return piece
  }

  /** Adds a replica's next elements, already hung from their parent. `piece` may be absorbed or cut. */
  insertAfter (previous: Piece<C>, piece: Piece<C>): void {
    if (previous.canAbsorb(piece)) {
      if (piece.content === undefined) {
        previous.length += piece.length
      } else {
        this.extend(previous, piece.content)
      }
      return
    }
    const index = this.#index(piece.replica)
    // Each delta brings its own copy of the id. All pieces share the first.
    piece.replica = index.replica
    this.tree.insertAfter(previous, piece)
    index.add(piece)
    // Halving keeps the copying of a long paste at n log n.
    this.#halveWhileLong(piece)
  }

  /** Adds a replica's next elements to the live piece that holds its latest. */
  extend (piece: Piece<C>, content: C): void {
    piece.length += content.length
    piece.content = this.#format.append(piece.content as C, content)
    this.tree.resize(piece, piece.length)
  }

  /** Deletes the elements of a live piece from `counter` up to `end`. */
  erase (piece: Piece<C>, counter: number, end: number): void {
    const erased = this.endAt(this.startAt(piece, counter), end)
    erased.content = undefined
    this.tree.resize(erased, 0)
    // Or a held backspace key would leave a piece for each character.
    this.#joinAlike(erased, this.tree.neighbour(erased, 1))
    this.#joinAlike(this.tree.neighbour(erased, -1), erased)
  }

  /** Gives content to the elements of a deleted piece from `counter` on, for a type whose elements can come back. */
  revive (piece: Piece<C>, counter: number, content: C): void {
    const revived = this.endAt(this.startAt(piece, counter), counter + content.length)
    revived.content = content
    this.tree.resize(revived, content.length)
    this.#joinAlike(this.tree.neighbour(revived, -1), revived)
  }

  #halveWhileLong (piece: Piece<C>): void {
    while (piece.size > MAX_PIECE_LENGTH) {
      this.#halveWhileLong(this.startAt(piece, piece.counter + Math.floor(piece.length / 2)))
    }
  }

  #joinAlike (first: Piece<C> | undefined, second: Piece<C> | undefined): void {
    if (first !== undefined && second !== undefined && first.branch === second.branch && first.canAbsorb(second)) {
      first.length += second.length
      first.size += second.size
      first.content &&= this.#format.append(first.content, second.content as C)
      this.tree.removeAbsorbed(second)
      this.#index(second.replica).remove(second)
    }
  }

  #index (replica: string): IdIndex<C> {
    let index = this.#indexes.get(replica)
    if (index === undefined) {
      index = new IdIndex(replica)
      this.#indexes.set(replica, index)
    }
    return index
  }
}
