import { EditorState, Prec } from '@codemirror/state'
import { EditorView } from '@codemirror/view'
import { InvalidArgumentError, isCollaboration } from '../../index.ts'
import { followAccess } from './access.ts'
import { peerCursors } from './cursors.ts'
import { shareSelection } from './presence.ts'
import { syncText } from './sync.ts'
import type { EditorUser } from './presence.ts'
import type { Collaboration } from '../../index.ts'
import type { Extension } from '@codemirror/state'

export type { EditorUser }

export interface CollaborativeTextOptions {
  /** How this peer's cursor looks to the others. */
  user?: EditorUser
}

/** Binds an editor to a `text` collaboration. Create the editor with `doc: collaboration.shared.value()`. */
export function collaborativeText (collaboration: Collaboration<'text'>, options?: CollaborativeTextOptions): Extension {
  if (!isCollaboration(collaboration as unknown) || typeof collaboration.shared.splice !== 'function') {
    throw new InvalidArgumentError('collaborativeText needs a collaboration of the type "text"')
  }
  return [
    // Otherwise CodeMirror counts "\r\n" as one unit, and its offsets are not the collaboration's indexes.
    Prec.highest(EditorState.lineSeparator.of('\n')),
    // That also stops it from normalising pasted line ends. Early releases of version 6 lack this facet.
    EditorView.clipboardInputFilter?.of(text => text.replace(/\r\n?/g, '\n')) ?? [],
    followAccess(collaboration),
    syncText(collaboration),
    shareSelection(collaboration, options?.user),
    peerCursors(collaboration)
  ]
}
