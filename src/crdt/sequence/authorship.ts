import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'

/** Consecutive elements that one identity inserted. */
export interface AuthorSpan {
  index: number
  length: number
  /** The identity's id. Undefined where a snapshot did not say. */
  author: string | undefined
}

/** Cuts a range, which must be within the sequence, wherever its author changes. */
export function authorSpans<C extends Content<C>> (
  table: PieceTable<C>, start: number, count: number, authorOf: (replica: string) => string | undefined
): AuthorSpan[] {
  const spans: AuthorSpan[] = []
  for (let index = start; index < start + count;) {
    const { piece, counter } = table.tree.locate(index)
    const length = Math.min(piece.end - counter, start + count - index)
    const author = authorOf(piece.replica)
    const last = spans.at(-1)
    if (last !== undefined && last.author === author) {
      last.length += length
    } else {
      spans.push({ index, length, author })
    }
    index += length
  }
  return spans
}
