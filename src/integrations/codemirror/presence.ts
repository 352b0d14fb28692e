import { logException, ViewPlugin } from '@codemirror/view'
import { fieldsUnder, publishUnder } from '../presence-key.ts'
import { isSameJson } from './source.ts'
import type { TextSource } from './source.ts'
import type { Extension } from '@codemirror/state'
import type { EditorView, PluginValue, ViewUpdate } from '@codemirror/view'

/** Peers of every release read this key of a presence state, and the fields of `SharedSelection`. */
const KEY = 'codemirror'

export interface EditorUser {
  name?: string
  /** A CSS colour: a name, hex digits, or a function of numbers such as `hsl(200 80% 40%)`. */
  color?: string
}

interface SharedSelection extends EditorUser {
  anchor: string
  head: string
  /** Of the string, in a `json` document. */
  path?: TextSource['path']
}

/** A peer shows one cursor in a collaboration: that of the editor which it used last. The key is `presence.authorOf`, which all its handles share. */
const lastUsed = new WeakMap<object, SelectionSharer>()

export function selectionIn (state: unknown): Partial<Record<keyof SharedSelection, unknown>> | undefined {
  return fieldsUnder(KEY, state)
}

/** Keeps the editor's main selection in this peer's presence. */
export function shareSelection (source: TextSource, user: EditorUser | undefined): Extension {
  return ViewPlugin.define(view => new SelectionSharer(view, source, user))
}

class SelectionSharer implements PluginValue {
  readonly #view: EditorView
  readonly #source: TextSource
  readonly #stopListening: () => void
  readonly #user: EditorUser
  readonly #self: string
  #due = false
  #destroyed = false

  constructor (view: EditorView, source: TextSource, user: EditorUser | undefined) {
    const { collaboration } = source
    this.#view = view
    this.#source = source
    this.#stopListening = source.listen(() => {}, () => { this.#schedule() })
    this.#user = { name: user?.name, color: user?.color }
    this.#self = collaboration.presence.peerId
    collaboration.presence.on('change', this.#onPresence)
    // A binding that is replaced, as for a new name, hands its cursor on.
    const last = lastUsed.get(collaboration.presence.authorOf)
    if (view.hasFocus || (last !== undefined && last.#view === view)) {
      this.#claim()
    }
  }

  update ({ selectionSet, focusChanged, docChanged, view }: ViewUpdate): void {
    if (selectionSet || (focusChanged && view.hasFocus)) {
      this.#claim()
    } else if (docChanged) {
      this.#schedule()
    }
  }

  destroy (): void {
    this.#destroyed = true
    this.#stopListening()
    this.#source.collaboration.presence.off('change', this.#onPresence)
    this.#schedule()
  }

  // `presence.set` replaces the whole state, so the app may have dropped the key.
  readonly #onPresence = (_states: unknown, peer: string): void => {
    if (peer === this.#self) {
      this.#schedule()
    }
  }

  #claim (): void {
    lastUsed.set(this.#source.collaboration.presence.authorOf, this)
    this.#schedule()
  }

  // By the next microtask the editor's offsets are the collaboration's indexes.
  #schedule (): void {
    if (this.#due) {
      return
    }
    this.#due = true
    queueMicrotask(() => {
      try {
        this.#publish()
      } catch (error) {
        logException(this.#view.state, error, 'peer-base could not share the cursor')
      }
      this.#due = false
    })
  }

  #publish (): void {
    const collaboration = this.#source.collaboration
    if (lastUsed.get(collaboration.presence.authorOf) !== this) {
      return
    }
    if (this.#destroyed) {
      lastUsed.delete(collaboration.presence.authorOf)
    }
    const sent = fieldsUnder(KEY, collaboration.presence.get().get(this.#self))
    const selection = this.#destroyed || !this.#source.exists ? undefined : this.#selection()
    if (selection === undefined ? sent !== undefined : Object.entries(selection).some(([field, value]) => !isSameJson(sent?.[field], value))) {
      publishUnder(KEY, collaboration, selection)
    }
  }

  // The sides are those to which CodeMirror sticks, so that others' edits leave the positions as they are.
  #selection (): SharedSelection {
    const source = this.#source
    const { anchor, head, to } = this.#view.state.selection.main
    const position = (index: number): string => source.positionAt(Math.min(index, source.length), index === to ? 'left' : 'right')
    return { ...this.#user, anchor: position(anchor), head: position(head), path: source.path }
  }
}
