import { InvalidDataError } from '../../errors.ts'
import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { IdRange, Piece } from './piece.ts'
import type { Section, Update } from './update.ts'

/** What an update holds for one replica of the sequence. Carrying it out cannot fail. */
export interface Plan<C extends Content<C>> {
  /** The pieces that are new here, each after its parent and after its replica's earlier ones. */
  readonly insertions: Array<Piece<C>>
  /** Ranges of elements that were here before. New elements come already deleted. */
  readonly deletions: IdRange[]
}

/** One replica's new pieces, on their way into the plan. */
interface Queue<C extends Content<C>> {
  readonly pieces: Array<Piece<C>>
  taken: number
  /** How many of the replica's elements are in the table or the plan. */
  count: number
  /** While others wait for this queue: the count that it must reach. Otherwise 0. */
  goal: number
}

/** Checks an update against the table, without changing the table. */
export function planUpdate<C extends Content<C>> (update: Update<C>, table: PieceTable<C>): Plan<C> {
  const queues = new Map<string, Queue<C>>()
  const deletions: IdRange[] = []
  for (const section of update) {
    const { replica } = section
    const count = table.countFrom(replica)
    const pieces = newPieces(section, count)
    queues.set(replica, { pieces, taken: 0, count, goal: 0 })

    const finalCount = pieces.at(-1)?.end ?? count
    for (const { counter, length } of section.deletions) {
      if (counter + length > finalCount) {
        throw unknownElement()
      }
      if (counter < count) {
        deletions.push({ replica, counter, length: Math.min(length, count - counter) })
      }
    }
  }
  return { insertions: parentsFirst(queues), deletions }
}

function newPieces<C extends Content<C>> (section: Section<C>, count: number): Array<Piece<C>> {
  const pieces = section.pieces.filter((piece) => piece.end > count)
  if (pieces.length > 0 && pieces[0].counter !== count) {
    if (pieces[0].counter > count) {
      throw unknownElement()
    }
    pieces[0] = pieces[0].part(count)
  }
  return pieces
}

/** Drains each queue in turn, and sets it aside whenever its next piece has a parent that another still holds. */
function parentsFirst<C extends Content<C>> (queues: Map<string, Queue<C>>): Array<Piece<C>> {
  const ordered: Array<Piece<C>> = []
  for (const first of queues.values()) {
    first.goal = first.pieces.at(-1)?.end ?? 0
    const waiting = [first]
    while (waiting.length > 0) {
      const queue = waiting[waiting.length - 1]
      if (queue.count >= queue.goal) {
        queue.goal = 0
        waiting.pop()
        continue
      }
      if (queue.taken === queue.pieces.length) {
        throw unknownElement()
      }
      const piece = queue.pieces[queue.taken]
      // Every parent has a queue, but for the root.
      const parents = queues.get(piece.parentReplica)
      if (parents === undefined || piece.parentCounter < parents.count) {
        ordered.push(piece)
        queue.taken++
        queue.count = piece.end
      } else if (parents.goal === 0) {
        parents.goal = piece.parentCounter + 1
        waiting.push(parents)
      } else {
        throw new InvalidDataError('A sequence update has elements that each come after the other')
      }
    }
  }
  return ordered
}

function unknownElement (): InvalidDataError {
  return new InvalidDataError('A sequence update builds on an element that this replica has not received')
}
