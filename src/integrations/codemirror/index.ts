import { EditorState, Prec } from '@codemirror/state'
import { EditorView } from '@codemirror/view'
import { followAccess } from './access.ts'
import { peerCursors } from './cursors.ts'
import { shareSelection } from './presence.ts'
import { sourceOf } from './source.ts'
import { syncText } from './sync.ts'
import type { EditorUser } from './presence.ts'
import type { Collaboration, JsonPath, PathIn } from '../../index.ts'
import type { Extension } from '@codemirror/state'

export type { EditorUser }

export interface CollaborativeTextOptions {
  /** How this peer's cursor looks to the others. */
  user?: EditorUser
}

/** Binds an editor to a `text` collaboration. Create the editor with `doc: collaboration.shared.value()`. */
export function collaborativeText (collaboration: Collaboration<'text'>, options?: CollaborativeTextOptions): Extension
/** Binds an editor to the string at `path` in a `json` document, and follows it when it moves. Create the editor with `doc: collaboration.shared.get(path)`. */
export function collaborativeText<Value, const Path extends JsonPath> (collaboration: Collaboration<'json', Value>, options: CollaborativeTextOptions & { path: PathIn<Value, Path, string> }): Extension
export function collaborativeText (collaboration: unknown, options?: CollaborativeTextOptions & { path?: JsonPath }): Extension {
  const source = sourceOf(collaboration as Collaboration, options?.path)
  return [
    // Otherwise CodeMirror counts "\r\n" as one unit, and its offsets are not the collaboration's indexes.
    Prec.highest(EditorState.lineSeparator.of('\n')),
    // That also stops it from normalising pasted line ends. Early releases of version 6 lack this facet.
    EditorView.clipboardInputFilter?.of(text => text.replace(/\r\n?/g, '\n')) ?? [],
    followAccess(source),
    syncText(source),
    shareSelection(source, options?.user),
    peerCursors(source)
  ]
}
