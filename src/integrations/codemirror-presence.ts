import { logException, ViewPlugin } from '@codemirror/view'
import { StoppedError } from '../index.ts'
import type { Collaboration } from '../index.ts'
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
}

/** A peer shows one cursor in a collaboration: that of the editor which it used last. */
const lastUsed = new WeakMap<object, SelectionSharer>()

export function ownPeerId (collaboration: Collaboration<'text'>): string {
  return collaboration.app.ipfs.libp2p.peerId.toString()
}

/** Any member can send anything, so the fields are still to be checked. */
export function selectionIn (state: unknown): Partial<Record<keyof SharedSelection, unknown>> | undefined {
  return isPlainObject(state) && isPlainObject(state[KEY]) ? state[KEY] : undefined
}

/** Keeps the editor's main selection in this peer's presence. */
export function shareSelection (collaboration: Collaboration<'text'>, user: EditorUser | undefined): Extension {
  return ViewPlugin.define(view => new SelectionSharer(view, collaboration, user))
}

class SelectionSharer implements PluginValue {
  readonly #view: EditorView
  readonly #collaboration: Collaboration<'text'>
  readonly #user: EditorUser
  readonly #self: string
  #due = false
  #destroyed = false

  constructor (view: EditorView, collaboration: Collaboration<'text'>, user: EditorUser | undefined) {
    this.#view = view
    this.#collaboration = collaboration
    this.#user = { name: user?.name, color: user?.color }
    this.#self = ownPeerId(collaboration)
    collaboration.presence.on('change', this.#onPresence)
    // A binding that is replaced, as for a new name, hands its cursor on.
    const last = lastUsed.get(collaboration)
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
    this.#collaboration.presence.off('change', this.#onPresence)
    this.#schedule()
  }

  // `presence.set` replaces the whole state, so the app may have dropped the key.
  readonly #onPresence = (_states: unknown, peer: string): void => {
    if (peer === this.#self) {
      this.#schedule()
    }
  }

  #claim (): void {
    lastUsed.set(this.#collaboration, this)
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
        if (!(error instanceof StoppedError)) {
          logException(this.#view.state, error, 'peer-base could not share the cursor')
        }
      }
      this.#due = false
    })
  }

  #publish (): void {
    const { presence } = this.#collaboration
    const state = presence.get().get(this.#self) ?? {}
    if (lastUsed.get(this.#collaboration) !== this) {
      return
    }
    if (this.#destroyed) {
      lastUsed.delete(this.#collaboration)
    }
    // A state of the app's that is no object has no room for a key.
    if (!isPlainObject(state)) {
      return
    }
    const { [KEY]: sent, ...others } = state
    const selection = this.#destroyed ? undefined : this.#selection()
    if (selection === undefined) {
      presence.set(Object.keys(others).length > 0 ? others : null)
    } else if (!isPlainObject(sent) || Object.entries(selection).some(([field, value]) => sent[field] !== value)) {
      presence.set({ ...others, [KEY]: selection })
    }
  }

  // The sides are those to which CodeMirror sticks, so that others' edits leave the positions as they are.
  #selection (): SharedSelection {
    const { shared } = this.#collaboration
    const { anchor, head, to } = this.#view.state.selection.main
    const position = (index: number): string => shared.positionAt(Math.min(index, shared.length), index === to ? 'left' : 'right')
    return { ...this.#user, anchor: position(anchor), head: position(head) }
  }
}

function isPlainObject (value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]'
}
