import { ByteWriter } from '../../encoding/byte-writer.ts'
import { equalBytes } from '../../encoding/bytes.ts'
import { Fates } from './fates.ts'
import { compareIds } from './piece.ts'
import type { Journal, Reversal } from '../journal.ts'
import type { Content, ContentFormat } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { ElementId, IdRange, Piece } from './piece.ts'

/** What undo may do to its sequence. */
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

/** Live elements that another replica deleted. `by` is undefined where a state told of it. */
interface Loss<C> {
  readonly content: C
  readonly by: string | undefined
}

/** `deleted` is by this replica alone, and `lost` by another, which may yet take that back. */
type Standing = 'live' | 'deleted' | 'lost'

/**
 * Undo for a sequence. A deleted element never comes back, so undoing its removal inserts a copy, and
 * every step that names the element means its latest copy from then on, whichever replica made that.
 */
export class SequenceUndo<C extends Content<C>> {
  /** Where the copies of deleted elements start. */
  readonly #copies = new Fates<ElementId>()
  /** What other replicas have deleted. */
  readonly #gone = new Fates<Loss<C>>()
  /** The replicas whose elements an insertion here can stand for: this one, and those that have made copies. */
  readonly #followed: Set<string>
  readonly #journal: Journal
  readonly #editor: SequenceEditor<C>

  constructor (journal: Journal, editor: SequenceEditor<C>) {
    this.#journal = journal
    this.#editor = editor
    this.#followed = new Set([editor.replica])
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

  /** To be called before another replica's deletion of elements within `piece` is carried out. */
  noteRemoteDeletion (piece: Piece<C>, counter: number, length: number, isDelta: boolean, by: string | undefined): void {
    const range = { replica: piece.replica, counter, length }
    if (piece.size > 0 && this.#followed.has(piece.replica)) {
      this.#gone.add(range, { content: removalFrom(piece, counter, length).content, by })
    } else if (piece.size === 0 && isDelta) {
      // A state repeats this replica's own deletions, so only a delta shows that another has made the same one.
      this.#gone.add(range)
    }
  }

  /**
   * To be called once the whole of an update is in. Nothing marks an insertion as an undo. But only an undo puts
   * elements right after deleted ones, since typing goes before those, and its content is what its replica deleted.
   */
  noteRemoteInsertion (inserted: IdRange, content: C): void {
    const { table, format } = this.#editor
    const piece = table.find(inserted.replica, inserted.counter)
    const { replica, end } = table.tree.neighbour(piece, -1) as Piece<C>
    const original = { replica, counter: end - inserted.length, length: inserted.length }
    if (piece.counter !== inserted.counter || original.counter < 0) {
      return
    }
    const parts: C[] = []
    for (let { counter } = original; counter < end;) {
      const [fate, length] = this.#gone.find({ replica, counter, length: end - counter })
      const [copy, uncopied] = this.#copies.find({ replica, counter, length })
      if (fate?.note === undefined || (fate.note.by ?? inserted.replica) !== inserted.replica || copy !== undefined) {
        return
      }
      parts.push(fate.note.content.slice(counter - fate.counter, counter - fate.counter + uncopied))
      counter += uncopied
    }
    const [lost, found] = [format.join(parts), content].map((elements) => {
      const writer = new ByteWriter()
      format.write(writer, elements)
      return writer.finish()
    })
    if (equalBytes(lost, found)) {
      this.#copies.add(original, { replica: inserted.replica, counter: inserted.counter })
      this.#followed.add(inserted.replica)
    }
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
    const inserted = (standing: Standing): Generator<Span<C>> => this.#latest({ replica, counter: step.first, length: step.end - step.first }, standing)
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
      applies: () => inserted('live').next().done === false || step.removals.some((removal) => this.#latest(removal, 'deleted').next().done === false),
      mayApplyLater: () => inserted('lost').next().done === false,
      bytes: () => step.removals.reduce((sum, { content }) => sum + format.bytes(content), 0),
      revert: () => this.#revert(inserted('live'), step.removals)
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
      for (const span of this.#latest(run, 'deleted')) {
        const { piece, counter, length, offset } = span
        // Beside the deleted elements, and not merely at their index, to keep its place among others that may come back.
        editor.insertAfter(editor.table.endAt(piece, counter + length), run.content.slice(offset, offset + length))
        this.#copies.add(span, { replica: editor.replica, counter: edit.end })
        edit.end += length
      }
    }
    this.#note(edit, false)
    editor.changed([{ replica: editor.replica, counter: edit.first, length: edit.end - edit.first }], edit.removals)
  }

  /** Those of one standing among the latest copies of `range`. Each span is looked up afresh, so the caller may edit between two. */
  * #latest (range: IdRange, wanted: Standing): Generator<Span<C>> {
    for (let offset = 0; offset < range.length;) {
      let { replica } = range
      let counter = range.counter + offset
      let [copy, length] = this.#copies.find({ replica, counter, length: range.length - offset })
      while (copy?.note !== undefined) {
        replica = copy.note.replica
        counter += copy.note.counter - copy.counter
        ;[copy, length] = this.#copies.find({ replica, counter, length })
      }
      const piece = this.#editor.table.find(replica, counter)
      const [gone, alike] = this.#gone.find({ replica, counter, length })
      const ownStanding = piece.size > 0 ? 'live' : 'deleted'
      length = Math.min(alike, piece.end - counter)
      if ((gone === undefined ? ownStanding : gone.note && 'lost') === wanted) {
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
