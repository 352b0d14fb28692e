import type { Content, ContentFormat } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { IdRange } from './piece.ts'

/** One contiguous edit. Applied in order as splices, these turn the old value into the new. */
export interface SequenceChange<Insert> {
  index: number
  deleteCount: number
  insert: Insert
}

interface Fragment<C> {
  readonly index: number
  readonly deleteCount: number
  readonly content?: C
}

/**
 * Describes an update that has been applied, from the live elements that it brought and the ranges,
 * each from one piece, that it deleted.
 *
 * Updates come in order of id, where one edit may be scattered. Here it is whole: edits go from left
 * to right, so all that precedes one is final already, and its index is the one in the new value.
 */
export function describeEdits<C extends Content<C>, Value> (
  table: PieceTable<C>, format: ContentFormat<C, Value>, inserted: IdRange[], deleted: IdRange[]
): Array<SequenceChange<Value>> {
  const fragments = deleted.map((range): Fragment<C> => ({ index: table.indexOf(range), deleteCount: range.length }))
  for (const { replica, counter: start, length } of inserted) {
    for (let counter = start; counter < start + length;) {
      const piece = table.find(replica, counter)
      const content = piece.content?.slice(counter - piece.counter, start + length - piece.counter)
      fragments.push({ index: table.indexOf({ replica, counter }), deleteCount: 0, content })
      counter = piece.end
    }
  }

  const edits: Array<SequenceChange<C[]>> = []
  let end = -1
  for (const { index, deleteCount, content } of fragments.sort((a, b) => a.index - b.index)) {
    if (index > end) {
      edits.push({ index, deleteCount: 0, insert: [] })
      end = index
    }
    const edit = edits[edits.length - 1]
    edit.deleteCount += deleteCount
    if (content !== undefined) {
      edit.insert.push(content)
      end += content.length
    }
  }
  return edits.map(({ index, deleteCount, insert }) => ({ index, deleteCount, insert: format.toValue(format.join(insert)) }))
}
