import { useState } from 'react'
import { AttachedImage } from '../images/attached-image.tsx'
import { MAX_NOTE_LENGTH, SHADES, styleAt } from './notes.ts'
import { useDrag } from './use-drag.ts'
import type { Note, Place } from './notes.ts'
import type { DragOptions } from './use-drag.ts'
import type { Attachments } from 'peer-base'
import type { CSSProperties, ReactNode } from 'react'

interface NoteActions extends DragOptions {
  onEdit(note: Note): void
  onVote(mutator: 'inc' | 'dec'): void
  onRemove(): void
}

interface StickyNoteProps {
  note: Note
  place: Place
  votes: number
  attachments: Attachments
  isNew?: boolean
  /** Without them it is read-only. */
  actions?: NoteActions
}

export function StickyNote ({ note, place, votes, attachments, isNew, actions }: StickyNoteProps): ReactNode {
  const [held, setHeld] = useState<Place | null>(null)
  const { text, shade, image } = note
  return (
    <article className={image === undefined ? 'note' : 'note with-image'} style={{ ...styleAt(held ?? place), '--shade': SHADES[shade] } as CSSProperties}>
      {actions && (
        <div className='note-row'>
          <Handle place={place} onMove={next => { actions.onMove(next) }} onDrag={next => { setHeld(next); actions.onDrag(next) }} />
          <button aria-label='Delete note' onClick={() => { actions.onRemove() }}>×</button>
        </div>
      )}
      {image && <AttachedImage attachments={attachments} image={image} alt={text || 'Image with no caption'} />}
      <textarea
        aria-label={image === undefined ? 'Note text' : 'Caption'} placeholder={actions && (image === undefined ? 'Write something' : 'Add a caption')}
        maxLength={MAX_NOTE_LENGTH} autoFocus={isNew}
        value={text} readOnly={actions === undefined} onChange={event => { actions?.onEdit({ ...note, text: event.target.value }) }}
      />
      <div className='note-row'>
        <span className='votes'>{votes} {Math.abs(votes) === 1 ? 'vote' : 'votes'}</span>
        {actions && <button aria-label='Vote down' onClick={() => { actions.onVote('dec') }}>−</button>}
        {actions && <button aria-label='Vote up' onClick={() => { actions.onVote('inc') }}>+</button>}
      </div>
    </article>
  )
}

/** A component of its own, so that a drag ends with it if the note turns read-only. */
function Handle ({ place, ...options }: DragOptions & { place: Place }): ReactNode {
  return <button className='handle' aria-label='Move note' aria-describedby='move-hint' {...useDrag(place, options)} />
}
