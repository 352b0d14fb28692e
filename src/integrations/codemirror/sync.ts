import { Annotation, Prec, Transaction } from '@codemirror/state'
import { EditorView, logException, ViewPlugin } from '@codemirror/view'
import { composeSplices, difference } from './changes.ts'
import type { Splice } from './changes.ts'
import type { TextSource } from './source.ts'
import type { ChangeSet, Extension, Text } from '@codemirror/state'
import type { PluginValue, ViewUpdate } from '@codemirror/view'

const fromCollaboration = Annotation.define<TextSync>()

/** Keeps the editor's document and the collaboration's text the same. */
export function syncText (source: TextSource): Extension {
  const plugin = ViewPlugin.define(view => new TextSync(view, source))
  // Edits are noted by the plugin, which sees them in order. They are written from a listener, where
  // the app's own listeners to the collaboration are free to dispatch.
  return Prec.highest([plugin, EditorView.updateListener.of(({ view }) => { view.plugin(plugin)?.write() })])
}

/**
 * An edit normally costs its own size. But inside a transaction or a listener the collaboration holds its
 * events back, so they may describe what the editor has already. Whenever that may be so the binding is
 * in doubt, and compares whole texts until the next microtask, by when every event has come.
 */
class TextSync implements PluginValue {
  readonly #view: EditorView
  readonly #source: TextSource
  readonly #stopListening: () => void
  /** The collaboration's changes that the editor lacks. */
  #heard: Splice[] = []
  /** The editor's changes that the collaboration lacks, and the document before them. */
  #unwritten: { changes: ChangeSet, base: Text } | undefined
  #awaitingEcho = false
  #inDoubt = false
  #destroyed = false

  constructor (view: EditorView, source: TextSource) {
    this.#view = view
    this.#source = source
    this.#stopListening = source.listen(this.#onChange, this.#onBatchEnd)
    this.#doubt()
  }

  update ({ transactions }: ViewUpdate): void {
    for (const transaction of transactions) {
      if (transaction.docChanged && transaction.annotation(fromCollaboration) !== this) {
        const { changes, startState } = transaction
        this.#unwritten = { changes: this.#unwritten?.changes.compose(changes) ?? changes, base: this.#unwritten?.base ?? startState.doc }
      }
    }
  }

  write (): void {
    if (this.#unwritten === undefined) {
      return
    }
    const { changes, base } = this.#unwritten
    const source = this.#source
    const missed = this.#takeChanges(base)
    const edits = missed.empty ? changes : changes.map(missed)
    this.#unwritten = undefined
    this.#awaitingEcho = true
    if (!missed.empty) {
      this.#doubt()
    }
    try {
      const splices: Array<() => void> = []
      edits.iterChanges((from, to, index, _end, text) => splices.push(() => { source.splice(index, to - from, text.toString()) }))
      // A transaction is a step of its own to an undo manager, and a keystroke should join its burst.
      if (splices.length === 1) {
        splices[0]()
      } else {
        this.#source.collaboration.transact(() => { splices.forEach(splice => { splice() }) })
      }
    } catch (error) {
      // The comparison takes the refused edit out of the editor again.
      this.#doubt()
      logException(this.#view.state, error, 'peer-base refused an edit')
    }
    if (this.#awaitingEcho) {
      this.#awaitingEcho = false
      this.#doubt()
    }
  }

  destroy (): void {
    this.#destroyed = true
    this.#stopListening()
  }

  readonly #onChange = (splice: Splice | undefined): void => {
    if (splice === undefined) {
      this.#doubt()
    } else if (!this.#awaitingEcho) {
      this.#heard.push(splice)
    }
  }

  readonly #onBatchEnd = (): void => {
    if (this.#awaitingEcho) {
      this.#awaitingEcho = false
    } else if (this.#unwritten !== undefined) {
      this.#doubt()
    } else {
      try {
        this.#show(this.#takeChanges(this.#view.state.doc))
      } catch {
        // An editor refuses in the middle of an update. If the cause is another, the next try throws it.
        this.#doubt()
      }
    }
  }

  #show (changes: ChangeSet): void {
    if (changes.empty || this.#destroyed) {
      return
    }
    this.#view.dispatch({
      changes,
      annotations: [fromCollaboration.of(this), Transaction.remote.of(true), Transaction.addToHistory.of(false)],
      filter: false
    })
  }

  /** What turns `doc` into the collaboration's text. Events are preferred, since they keep selections in place. */
  #takeChanges (doc: Text): ChangeSet {
    const source = this.#source
    // A reader that drops its late edits hears the whole text replaced, which would throw the selection to one end.
    const isReplaced = this.#source.collaboration.readOnly && this.#heard.some(({ index, deleteCount }) => index === 0 && deleteCount === doc.length && deleteCount > 0)
    const changes = isReplaced ? undefined : composeSplices(this.#heard, doc.length)
    this.#heard = []
    if (changes?.newLength === source.length && (!this.#inDoubt || changes.apply(doc).toString() === source.value())) {
      return changes
    }
    this.#doubt()
    return difference(doc.toString(), source.value())
  }

  #doubt (): void {
    if (this.#inDoubt) {
      return
    }
    this.#inDoubt = true
    queueMicrotask(() => {
      const changes = this.#takeChanges(this.#view.state.doc)
      this.#inDoubt = false
      this.#show(changes)
    })
  }
}
