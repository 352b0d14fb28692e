import { Annotation } from '@codemirror/state'
import { Decoration, ViewPlugin } from '@codemirror/view'
import { cursorTheme, decorate, readColor, readName } from './decorations.ts'
import { selectionIn } from './presence.ts'
import { isSameJson } from './source.ts'
import type { PeerCursor } from './decorations.ts'
import type { TextSource } from './source.ts'
import type { Extension } from '@codemirror/state'
import type { EditorView, PluginValue, ViewUpdate } from '@codemirror/view'

const cursorsMoved = Annotation.define<true>()

/** Shows the other members' cursors and selections. */
export function peerCursors (source: TextSource): Extension {
  return [cursorTheme, ViewPlugin.define(view => new PeerCursors(view, source), { decorations: plugin => plugin.decorations })]
}

class PeerCursors implements PluginValue {
  decorations = Decoration.none
  readonly #view: EditorView
  readonly #source: TextSource
  readonly #self: string
  readonly #stopListening: () => void
  #cursors: PeerCursor[] = []
  #due = false
  #destroyed = false

  constructor (view: EditorView, source: TextSource) {
    const { collaboration } = source
    this.#view = view
    this.#source = source
    this.#self = collaboration.presence.peerId
    collaboration.presence.on('change', this.#schedule)
    collaboration.on('stopped', this.#schedule)
    this.#stopListening = source.listen(() => {}, this.#schedule)
    this.#schedule()
  }

  update ({ docChanged, changes, transactions }: ViewUpdate): void {
    if (docChanged) {
      this.#cursors = this.#cursors.map(cursor => ({ ...cursor, anchor: changes.mapPos(cursor.anchor), head: changes.mapPos(cursor.head) }))
      this.#schedule()
    }
    if (docChanged || transactions.some(transaction => transaction.annotation(cursorsMoved))) {
      this.decorations = decorate(this.#cursors)
    }
  }

  destroy (): void {
    this.#destroyed = true
    this.#stopListening()
    this.#source.collaboration.presence.off('change', this.#schedule)
    this.#source.collaboration.off('stopped', this.#schedule)
  }

  // By the next microtask the editor is in no update, and its offsets are the collaboration's indexes.
  readonly #schedule = (): void => {
    if (this.#due) {
      return
    }
    this.#due = true
    queueMicrotask(() => {
      this.#due = false
      const cursors = [...this.#source.collaboration.presence.get()].flatMap(([peer, state]) => this.#read(peer, state) ?? [])
      if (!this.#destroyed && JSON.stringify(cursors) !== JSON.stringify(this.#cursors)) {
        this.#cursors = cursors
        this.#view.dispatch({ annotations: cursorsMoved.of(true), filter: false })
      }
    })
  }

  #read (peer: string, state: unknown): PeerCursor | undefined {
    const selection = selectionIn(state)
    if (peer === this.#self || selection === undefined) {
      return undefined
    }
    // Presence also outruns a move of the string. A path that differs here may yet come to match.
    if (!isSameJson(selection.path, this.#source.path)) {
      return undefined
    }
    let ends
    try {
      ends = [selection.anchor, selection.head].map(position => this.#source.indexAt(position as string))
    } catch {
      return undefined
    }
    const [anchor, head] = ends
    // Presence outruns the text that it points into. Until that comes, the cursor stays where it was.
    if (anchor === undefined || head === undefined) {
      return this.#cursors.find(cursor => cursor.peer === peer)
    }
    const { length } = this.#view.state.doc
    return { peer, name: readName(selection.name), color: readColor(selection.color, peer), anchor: Math.min(anchor, length), head: Math.min(head, length) }
  }
}
