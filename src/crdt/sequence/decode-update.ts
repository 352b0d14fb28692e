import { ByteReader } from '../../encoding/byte-reader.ts'
import { InvalidDataError } from '../../errors.ts'
import { REPLICA_ID_BYTES } from '../crdt.ts'
import { COUNTER_LIMIT, Piece, ROOT_REPLICA } from './piece.ts'
import type { Content, ContentFormat } from './content.ts'
import type { IdRange } from './piece.ts'
import type { Section, Update } from './update.ts'

interface Header {
  readonly replica: string
  readonly runCount: number
  readonly firstCounter: number
  readonly deletionCount: number
}

/**
 * The inverse of `encodeUpdate`. It checks all that the bytes alone can show. Whatever it builds has
 * cost the input at least a byte, however many elements the input claims.
 */
export function decodeUpdate<C extends Content<C>> (bytes: Uint8Array, format: ContentFormat<C, unknown>): Update<C> {
  const reader = new ByteReader(bytes)
  const headers = readHeaders(reader)
  // A run or a deletion takes two bytes at least, and far more memory than that once it is built.
  if (2 * headers.reduce((sum, { runCount, deletionCount }) => sum + runCount + deletionCount, 0) > reader.remaining) {
    throw new InvalidDataError('A sequence update is cut short: it cannot hold the runs and deletions that it claims')
  }
  const runs = readRuns<C>(reader, headers)
  const deletions = readDeletions(reader, headers)
  const update = headers.map(({ replica }, i) => ({ replica, pieces: cutAtDeletions(runs[i], deletions[i]), deletions: deletions[i] }))
  readContent(reader, update, format)
  reader.end()
  return update
}

function readHeaders (reader: ByteReader): Header[] {
  let previous = ROOT_REPLICA
  return reader.list(() => {
    const replica = reader.hex(REPLICA_ID_BYTES)
    if (replica <= previous) {
      throw new InvalidDataError('The replicas of a sequence update are out of order')
    }
    previous = replica
    const runCount = reader.uint()
    return { replica, runCount, firstCounter: runCount > 0 ? readCounter(reader) : 0, deletionCount: reader.uint() }
  })
}

/** Each section's runs, as pieces that have no content yet. */
function readRuns<C extends Content<C>> (reader: ByteReader, headers: Header[]): Array<Array<Piece<C>>> {
  const sections = headers.map(({ replica, runCount, firstCounter }) => {
    const runs: Array<Piece<C>> = []
    for (let counter = firstCounter; runs.length < runCount;) {
      const length = reader.uint() + 1
      runs.push(new Piece<C>(replica, counter, length, undefined))
      counter = checkCounter(counter + length)
    }
    return runs
  })
  for (const runs of sections) {
    for (const run of runs) {
      readParent(reader, headers, run)
    }
  }
  for (const runs of sections) {
    for (const run of runs) {
      if (run.parentReplica === run.replica) {
        run.parentCounter = checkCounter(run.counter - 1 - reader.uint())
      } else {
        run.parentCounter = run.parentReplica === ROOT_REPLICA ? 0 : readCounter(reader)
      }
    }
  }
  return sections
}

function readParent<C extends Content<C>> (reader: ByteReader, headers: Header[], run: Piece<C>): void {
  const code = reader.uint()
  if (code > 2 * headers.length) {
    throw new InvalidDataError('A sequence update refers to a replica that it does not name')
  }
  run.parentReplica = code === 0 ? ROOT_REPLICA : headers[(code - 1) >>> 1].replica
  run.side = code % 2 === 1 ? 'left' : 'right'
}

function readDeletions (reader: ByteReader, headers: Header[]): IdRange[][] {
  const gaps = headers.map(({ deletionCount }) => {
    const column: number[] = []
    while (column.length < deletionCount) {
      column.push(reader.uint())
    }
    return column
  })
  return headers.map(({ replica }, i) => {
    let end = 0
    return gaps[i].map((gap) => {
      const range = { replica, counter: end + gap, length: reader.uint() + 1 }
      end = checkCounter(range.counter + range.length)
      return range
    })
  })
}

/** Cuts runs into live and deleted pieces, and gives the live ones their size. */
function cutAtDeletions<C extends Content<C>> (runs: Array<Piece<C>>, deletions: IdRange[]): Array<Piece<C>> {
  const pieces: Array<Piece<C>> = []
  let next = 0
  for (const run of runs) {
    for (let piece: Piece<C> | undefined = run; piece !== undefined;) {
      while (next < deletions.length && deletions[next].counter + deletions[next].length <= piece.counter) {
        next++
      }
      const live = next === deletions.length || deletions[next].counter > piece.counter
      const boundary: number = next === deletions.length ? piece.end : deletions[next].counter + (live ? 0 : deletions[next].length)
      const tail: Piece<C> | undefined = boundary < piece.end ? piece.part(boundary) : undefined
      piece.length -= tail?.length ?? 0
      piece.size = live ? piece.length : 0
      pieces.push(piece)
      piece = tail
    }
  }
  return pieces
}

function readContent<C extends Content<C>> (reader: ByteReader, update: Array<Section<C>>, format: ContentFormat<C, unknown>): void {
  let size = 0
  for (const { pieces } of update) {
    for (const piece of pieces) {
      size += piece.size
    }
  }
  const content = format.read(reader, size)
  let offset = 0
  for (const { pieces } of update) {
    for (const piece of pieces) {
      if (piece.size > 0) {
        piece.content = content.slice(offset, offset + piece.size)
        offset += piece.size
      }
    }
  }
}

function readCounter (reader: ByteReader): number {
  return checkCounter(reader.uint())
}

function checkCounter (counter: number): number {
  if (counter < 0 || counter > COUNTER_LIMIT) {
    throw new InvalidDataError(`A sequence update has the impossible counter ${counter}`)
  }
  return counter
}
