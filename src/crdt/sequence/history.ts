import { Fates } from './fates.ts'
import { compareIds } from './piece.ts'
import type { Journal, Reversal } from '../journal.ts'
import type { Content, ContentFormat } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { IdRange, Piece } from './piece.ts'

/** What a history may do to its sequence. */
export interface SequenceEditor<C extends Content<C>> {
  readonly replica: string
  readonly table: PieceTable<C>
  readonly format: ContentFormat<C, unknown>
  erase(piece: Piece<C>, counter: number, length: number): void
  insertAfter(previous: Piece<C>, content: C): void
  changed(inserted: IdRange[], deleted: IdRange[]): void
}

interface Removal<C> extends IdRange {
  readonly content: C
}

/** One edit or a whole step. This replica numbers its elements in order, so it inserted those from `first` up to `end`. */
interface Edit<C> {
  readonly first: number
  end: number
  readonly removals: Array<Removal<C>>
}

/** Elements within `piece`, which stand for those from `offset` in another range. */
interface Span<C extends Content<C>> extends IdRange {
  readonly piece: Piece<C>
  readonly offset: number
}

/**
 * Undo for a sequence. A deleted element never comes back, so undoing its removal inserts a copy, and
 * every step that names the element means its latest copy from then on.
 */
export class SequenceHistory<C extends Content<C>> {
  readonly fates = new Fates()
  readonly #journal: Journal
  readonly #editor: SequenceEditor<C>

  constructor (journal: Journal, editor: SequenceEditor<C>) {
    this.#journal = journal
    this.#editor = editor
  }

  /** To be called before the splice is made. */
  noteSplice (index: number, deleteCount: number, insertCount: number): void {
    const edit = this.#emptyEdit()
    edit.end += insertCount
    for (const end = index + deleteCount; index < end;) {
      const { piece, counter } = this.#editor.table.tree.locate(index)
      const length = Math.min(piece.end - counter, end - index)
      edit.removals.push(removalFrom(piece, counter, length))
      index += length
    }
    this.#note(edit, true)
  }

  #emptyEdit (): Edit<C> {
    const first = this.#editor.table.countFrom(this.#editor.replica)
    return { first, end: first, removals: [] }
  }

  #note (edit: Edit<C>, typing: boolean): void {
    this.#journal.note(edit, () => this.#reversal({ first: edit.first, end: edit.first, removals: [] }), typing)
  }

  #reversal (step: Edit<C>): Reversal<Edit<C>> {
    const { replica, format } = this.#editor
    const inserted = (): Generator<Span<C>> => this.#latest({ replica, counter: step.first, length: step.end - step.first }, true)
    return {
      add ({ end, removals }) {
        step.end = end
        for (const removal of removals) {
          // What the step itself inserted was not there before it.
          const length = Math.min(removal.length, removal.replica === replica ? step.first - removal.counter : Infinity)
          if (length > 0) {
            step.removals.push({ ...removal, length, content: removal.content.slice(0, length) })
          }
        }
      },
      applies: () => inserted().next().done === false || step.removals.some((removal) => this.#latest(removal, false).next().done === false),
      bytes: () => step.removals.reduce((sum, { content }) => sum + format.bytes(content), 0),
      revert: () => this.#revert(inserted(), step.removals)
    }
  }

  #revert (inserted: Iterable<Span<C>>, removals: Array<Removal<C>>): void {
    const editor = this.#editor
    const edit = this.#emptyEdit()
    for (const { piece, counter, length } of inserted) {
      edit.removals.push(removalFrom(piece, counter, length))
      editor.erase(piece, counter, length)
    }
    for (const run of joinRemovals(removals, editor.format)) {
      for (const span of this.#latest(run, false)) {
        const { piece, counter, length, offset } = span
        // Beside the deleted elements, and not merely at their index, to keep its place among others that may come back.
        editor.insertAfter(editor.table.endAt(piece, counter + length), run.content.slice(offset, offset + length))
        this.fates.add(span, edit.end)
        edit.end += length
      }
    }
    this.#note(edit, false)
    editor.changed([{ replica: editor.replica, counter: edit.first, length: edit.end - edit.first }], edit.removals)
  }

  /**
   * The live, or else the deleted, among the latest copies of `range`, without those that another
   * replica has deleted. Each span is looked up afresh, so the caller may edit between two.
   */
  * #latest (range: IdRange, live: boolean): Generator<Span<C>> {
    for (let offset = 0; offset < range.length;) {
      let { replica } = range
      let counter = range.counter + offset
      let [fate, length] = this.fates.find({ replica, counter, length: range.length - offset })
      while (fate?.copy !== undefined) {
        replica = this.#editor.replica
        counter += fate.copy - fate.counter
        ;[fate, length] = this.fates.find({ replica, counter, length })
      }
      const piece = this.#editor.table.find(replica, counter)
      length = Math.min(length, piece.end - counter)
      if (fate === undefined && (piece.size > 0) === live) {
        yield { replica, counter, length, piece, offset }
      }
      offset += length
    }
  }
}

function removalFrom<C extends Content<C>> (piece: Piece<C>, counter: number, length: number): Removal<C> {
  const start = counter - piece.counter
  return { replica: piece.replica, counter, length, content: (piece.content as C).slice(start, start + length) }
}

/** Joins those with consecutive ids, or what a held backspace key took would come back as a run for each character. */
function joinRemovals<C extends Content<C>> (removals: Array<Removal<C>>, format: ContentFormat<C, unknown>): Array<Removal<C>> {
  const runs: Array<IdRange & { parts: C[] }> = []
  for (const { replica, counter, length, content } of removals.sort(compareIds)) {
    const last = runs.at(-1)
    if (last?.replica === replica && last.counter + last.length === counter) {
      last.length += length
      last.parts.push(content)
    } else {
      runs.push({ replica, counter, length, parts: [content] })
    }
  }
  return runs.map((run) => ({ ...run, content: format.join(run.parts) }))
}
