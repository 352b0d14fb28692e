import { useSub } from 'peer-base/react'
import { useEffect } from 'react'
import type { Collaboration } from 'peer-base'

export interface Content {
  pad: Collaboration<'text'>
  notes: Collaboration<'keyvalue'>
  places: Collaboration<'keyvalue'>
  votes: Collaboration<'ormap'>
}

export interface ViewProps {
  root: Collaboration
  content: Content
}

/** A keystroke in a note is a `put`, and so a step of its own. */
const BOARD_STEPS = 1000

/** The subs of the pad and the board. Undo steps end with their sub, so these stay open whichever view is shown. */
export function useContent (root: Collaboration | undefined): { content?: Content, error?: Error } {
  const { collaboration: pad, error: padError } = useSub(root, 'pad', 'text')
  const { collaboration: notes, error: notesError } = useSub(root, 'notes', 'keyvalue')
  // Below the notes, so that one undo manager follows both, and not the pad.
  const { collaboration: places, error: placesError } = useSub(notes, 'places', 'keyvalue')
  const { collaboration: votes, error: votesError } = useSub(root, 'votes', 'ormap')

  useEffect(() => { pad?.undoManager() }, [pad])
  useEffect(() => { notes?.undoManager({ maxSteps: BOARD_STEPS }) }, [notes])

  return { content: pad && notes && places && votes && { pad, notes, places, votes }, error: padError ?? notesError ?? placesError ?? votesError }
}
