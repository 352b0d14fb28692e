import { toHex } from '../../encoding/bytes.ts'
import { covers } from '../../log/version.ts'
import type { PartPiece } from './annex.ts'
import type { Frontier, Version } from '../../log/version.ts'
import { primitives } from '#primitives'

interface Carried {
  readonly piece: PartPiece
  /** The frontier of the record or snapshot that it came in. */
  readonly source: Frontier
}

/** What a replica could not interpret, in a causal order. It goes into snapshots untouched, for those that can. */
export class CarriedPieces {
  /** By hash. */
  #pieces = new Map<string, Carried>()

  get all (): Carried[] {
    return [...this.#pieces.values()]
  }

  /** Returns whether the piece is new. */
  add (piece: PartPiece, source: Frontier): boolean {
    const key = `${piece.kind} ${piece.annex} ${toHex(primitives.sha256(piece.bytes))}`
    if (this.#pieces.has(key)) {
      return false
    }
    this.#pieces.set(key, { piece: { ...piece, bytes: piece.bytes.slice() }, source })
    return true
  }

  /** Puts a snapshot's pieces in the place of all that it covers, so that carrying does not grow without end. */
  rebase (pieces: readonly PartPiece[], version: Version, frontier: Frontier): void {
    const uncovered = this.all.filter(({ source }) => !covers(version, source))
    this.#pieces = new Map()
    pieces.forEach(piece => this.add(piece, frontier))
    uncovered.forEach(({ piece, source }) => this.add(piece, source))
  }
}
