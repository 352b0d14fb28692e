import { generateRandomName } from 'peer-base'
import { usePresence, useValue } from 'peer-base/react'
import { useState } from 'react'
import { ImageInput } from '../images/image-input.tsx'
import { UploadList } from '../images/upload-list.tsx'
import { useUploads } from '../images/use-uploads.ts'
import { UndoButtons } from '../undo/undo-buttons.tsx'
import { asRecord, asUser } from '../untrusted.ts'
import { useMe } from '../user.ts'
import { asNote, asPlace, asVotes, freePlace, SHADES, styleAt } from './notes.ts'
import { StickyNote } from './sticky-note.tsx'
import type { Note } from './notes.ts'
import type { ViewProps } from '../workspace/use-content.ts'
import type { ReactNode } from 'react'
import './board.css'

/** A note's text, place and votes are in three subs, so that moving it never undoes another member's edit. */
export function Board ({ root, content: { notes, places, votes } }: ViewProps): ReactNode {
  const me = useMe()
  const entries = Object.entries(useValue(notes))
  const placeById = useValue(places)
  const votesById = useValue(votes)
  // A drag is presence: everyone sees it, and only where it ends is stored. That also makes it one undo step.
  const drags = usePresence(places)
  const { uploads, start } = useUploads(root.attachments)
  const [added, setAdded] = useState<string>()
  const self = root.app.ipfs.libp2p.peerId.toString()

  // It reads the board afresh, because an upload calls it some renders later.
  const add = (fields: Omit<Note, 'shade'>): string => {
    const id = generateRandomName()
    const taken = Object.keys(notes.shared.value()).map(other => asPlace(places.shared.value()[other]))
    root.transact(() => {
      notes.shared.put(id, { ...fields, shade: taken.length % SHADES.length })
      places.shared.put(id, freePlace(taken))
    })
    return id
  }

  // Its votes and its image stay, because undo could not bring them back with it.
  const remove = (id: string): void => {
    root.transact(() => {
      notes.shared.del(id)
      places.shared.del(id)
    })
  }

  return (
    <section className='card view' aria-label='Board'>
      {!root.readOnly && (
        <div className='toolbar'>
          <button className='primary' onClick={() => { setAdded(add({ text: '' })) }}>Add note</button>
          <ImageInput onFile={file => { start(file, image => add({ text: '', image })) }} />
          <span className='hint' id='move-hint'>Drag a handle, or use the arrow keys on it. Drop or paste images.</span>
          <UndoButtons collaboration={notes} />
        </div>
      )}
      <UploadList uploads={uploads} />
      <div className='board'>
        {entries.length === 0 && <p className='empty'>No notes yet.</p>}
        {entries.map(([id, note]) => (
          <StickyNote
            key={id} note={asNote(note)} place={asPlace(placeById[id])} votes={asVotes(votesById[id])} attachments={root.attachments} isNew={id === added}
            actions={root.readOnly
              ? undefined
              : {
                  onEdit: edited => { notes.shared.put(id, edited) },
                  onDrag: place => { places.presence.set(place && { ...place, user: me }) },
                  onMove: place => { places.shared.put(id, place) },
                  onVote: mutator => { votes.shared.applySub(id, 'ccounter', mutator) },
                  onRemove: () => { remove(id) }
                }}
          />
        ))}
        {[...drags].filter(([peerId]) => peerId !== self).map(([peerId, drag]) => {
          const { name, color } = asUser(asRecord(drag).user)
          return <div key={peerId} className='drag-preview' style={{ ...styleAt(asPlace(drag)), color }}><span>{name}</span></div>
        })}
      </div>
    </section>
  )
}
