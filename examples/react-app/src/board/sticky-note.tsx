import { MAX_NOTE_LENGTH, SHADES, styleAt } from './notes.ts'
import { useDrag } from './use-drag.ts'
import type { Note, Place } from './notes.ts'
import type { DragOptions } from './use-drag.ts'
import type { ReactNode } from 'react'

interface StickyNoteProps extends DragOptions {
  note: Note
  place: Place
  votes: number
  readOnly: boolean
  isNew: boolean
  onEdit(note: Note): void
  onVote(mutator: 'inc' | 'dec'): void
  onRemove(): void
}

export function StickyNote (props: StickyNoteProps): ReactNode {
  const { note, votes, readOnly, isNew, onEdit, onVote, onRemove } = props
  const { shownPlace, handlers } = useDrag(props.place, props)
  return (
    <article className='note' style={{ ...styleAt(shownPlace), backgroundColor: SHADES[note.shade] }}>
      {!readOnly && (
        <div className='note-row'>
          <button className='handle' aria-label='Move note' aria-describedby='move-hint' {...handlers} />
          <button aria-label='Delete note' onClick={onRemove}>×</button>
        </div>
      )}
      <textarea
        aria-label='Note text' placeholder={readOnly ? '' : 'Write something'} maxLength={MAX_NOTE_LENGTH} autoFocus={isNew}
        value={note.text} readOnly={readOnly} onChange={event => { onEdit({ ...note, text: event.target.value }) }}
      />
      <div className='note-row'>
        <span className='votes'>{votes} {Math.abs(votes) === 1 ? 'vote' : 'votes'}</span>
        {!readOnly && <button aria-label='Vote down' onClick={() => { onVote('dec') }}>−</button>}
        {!readOnly && <button aria-label='Vote up' onClick={() => { onVote('inc') }}>+</button>}
      </div>
    </article>
  )
}
