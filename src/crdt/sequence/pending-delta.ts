import { REPLICA_ID_BYTES } from '../crdt.ts'
import { UpdateBuilder } from './update.ts'
import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { IdRange } from './piece.ts'
import type { Update } from './update.ts'

// What each part of a delta usually takes.
const HEADER_BYTES = REPLICA_ID_BYTES + 8
const RUN_BYTES = 4
const DELETION_BYTES = 3

/**
 * The local changes that no delta has carried yet. Inserts are not copied here: they are this
 * replica's latest elements, and are read from the table, without whatever has been deleted since.
 */
export class PendingDelta<C extends Content<C>> {
  /** An estimate, which counts inserted content even if it has been deleted again. */
  bytes = 0

  readonly #replica: string
  #firstCounter: number | undefined
  #deletions: IdRange[] = []

  constructor (replica: string) {
    this.#replica = replica
  }

  noteInsertion (counter: number, continuesRun: boolean, contentBytes: number): void {
    this.#firstCounter ??= counter
    this.#grow(continuesRun ? contentBytes : contentBytes + RUN_BYTES)
  }

  noteDeletion (replica: string, counter: number, length: number): void {
    if (this.#firstCounter === undefined || counter < this.#firstCounter || replica !== this.#replica) {
      this.#deletions.push({ replica, counter, length })
      this.#grow(DELETION_BYTES)
    }
  }

  /** Encode the result before the table changes, since it holds the table's own pieces. */
  take (table: PieceTable<C>): Update<C> {
    const builder = new UpdateBuilder<C>()
    if (this.#firstCounter !== undefined) {
      builder.addPieces(table.piecesFrom(this.#replica, this.#firstCounter))
    }
    for (const range of this.#deletions) {
      builder.addDeletion(range)
    }
    this.bytes = 0
    this.#firstCounter = undefined
    this.#deletions = []
    return builder.finish()
  }

  #grow (bytes: number): void {
    this.bytes = (this.bytes || HEADER_BYTES) + bytes
  }
}
