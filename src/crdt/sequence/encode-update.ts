import { ByteWriter } from '../../encoding/byte-writer.ts'
import { ROOT_REPLICA } from './piece.ts'
import type { Content, ContentFormat } from './content.ts'
import type { Piece } from './piece.ts'
import type { Update } from './update.ts'

/** Elements of which each but the first is a right child of the one before, however they were cut into pieces. */
interface Run<C extends Content<C>> {
  readonly first: Piece<C>
  length: number
}

/**
 * Writes like values together, in columns, because they compress better so. Every number is a `uint`.
 *
 * 1. The number of sections. For each: the replica id, the number of runs, the first run's counter
 * (only if there are runs), and the number of deleted ranges.
 * 2. Each run's length, less one.
 * 3. Each run's parent: 0 for the root, or else 1 + 2 × its section's place, + 1 for a right child.
 * 4. Each parent's counter, but for the root: in the run's own section, how many ids lie between it and the run.
 * 5. Each deleted range's distance from the end of the one before it in its section, or from 0.
 * 6. Each deleted range's length, less one.
 * 7. The elements of all runs that no range covers, in the order of the runs.
 */
export function encodeUpdate<C extends Content<C>> (update: Update<C>, format: ContentFormat<C, unknown>): Uint8Array {
  const writer = new ByteWriter().uint(update.length)
  const places = new Map<string, number>()
  const runs: Array<Run<C>> = []
  const contents: C[] = []

  for (const { replica, pieces, deletions } of update) {
    places.set(replica, places.size)
    const earlierRuns = runs.length
    for (const piece of pieces) {
      if (runs.length > earlierRuns && piece.continuesRun) {
        runs[runs.length - 1].length += piece.length
      } else {
        runs.push({ first: piece, length: piece.length })
      }
      if (piece.content !== undefined) {
        contents.push(piece.content)
      }
    }
    writer.hex(replica).uint(runs.length - earlierRuns)
    if (pieces.length > 0) {
      writer.uint(pieces[0].counter)
    }
    writer.uint(deletions.length)
  }

  writeRuns(writer, runs, places)
  writeDeletions(writer, update)
  format.write(writer, format.join(contents))
  return writer.finish()
}

function writeRuns<C extends Content<C>> (writer: ByteWriter, runs: Array<Run<C>>, places: Map<string, number>): void {
  for (const run of runs) {
    writer.uint(run.length - 1)
  }
  for (const { first } of runs) {
    const place = places.get(first.parentReplica)
    writer.uint(place === undefined ? 0 : 2 * place + (first.side === 'left' ? 1 : 2))
  }
  for (const { first } of runs) {
    if (first.parentReplica === first.replica) {
      writer.uint(first.counter - 1 - first.parentCounter)
    } else if (first.parentReplica !== ROOT_REPLICA) {
      writer.uint(first.parentCounter)
    }
  }
}

function writeDeletions<C extends Content<C>> (writer: ByteWriter, update: Update<C>): void {
  for (const { deletions } of update) {
    let end = 0
    for (const { counter, length } of deletions) {
      writer.uint(counter - end)
      end = counter + length
    }
  }
  for (const { deletions } of update) {
    for (const { length } of deletions) {
      writer.uint(length - 1)
    }
  }
}
