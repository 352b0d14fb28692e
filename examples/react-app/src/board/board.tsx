import { generateRandomName } from 'peer-base'
import { usePresence, useSub, useValue } from 'peer-base/react'
import { useState } from 'react'
import { asNumber, asRecord, asUser } from '../untrusted.ts'
import { me } from '../user.ts'
import { Opening } from '../workspace/failure.tsx'
import { asNote, asPlace, freePlace, SHADES, styleAt } from './notes.ts'
import { StickyNote } from './sticky-note.tsx'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'
import './board.css'

/** A note's text, place and votes are in three subs, so that moving it never undoes another member's edit. */
export function Board ({ root }: { root: Collaboration }): ReactNode {
  const { collaboration: notes, error: notesError } = useSub(root, 'notes', 'keyvalue')
  const { collaboration: places, error: placesError } = useSub(root, 'places', 'keyvalue')
  const { collaboration: votes, error: votesError } = useSub(root, 'votes', 'ormap')
  const entries = Object.entries(useValue(notes) ?? {})
  const placeById = useValue(places)
  const votesById = useValue(votes)
  // A drag is presence: everyone sees it, and only where it ends is stored.
  const drags = usePresence(places)
  const [added, setAdded] = useState<string>()

  if (notes === undefined || places === undefined || votes === undefined) {
    return <Opening error={notesError ?? placesError ?? votesError} />
  }
  const self = root.app.ipfs.libp2p.peerId.toString()

  const add = (): void => {
    const id = generateRandomName()
    root.transact(() => {
      notes.shared.put(id, { text: '', shade: entries.length % SHADES.length })
      places.shared.put(id, freePlace(entries.map(([other]) => asPlace(placeById?.[other]))))
    })
    setAdded(id)
  }

  const remove = (id: string): void => {
    root.transact(() => {
      notes.shared.del(id)
      places.shared.del(id)
      votes.shared.remove(id)
    })
  }

  return (
    <section className='card view' aria-label='Board'>
      {!root.readOnly && (
        <div className='toolbar'>
          <button className='primary' onClick={add}>Add note</button>
          <span className='hint' id='move-hint'>Drag a note by its handle, or use the arrow keys there.</span>
        </div>
      )}
      <div className='board'>
        {entries.length === 0 && <p className='empty'>No notes yet.</p>}
        {entries.map(([id, note]) => (
          <StickyNote
            key={id} note={asNote(note)} place={asPlace(placeById?.[id])} votes={Math.round(asNumber(votesById?.[id], -9999, 9999))}
            readOnly={root.readOnly} isNew={id === added}
            onEdit={edited => { notes.shared.put(id, edited) }}
            onDrag={place => { places.presence.set(place && { ...place, user: me }) }}
            onMove={place => { places.shared.put(id, place) }}
            onVote={mutator => { votes.shared.applySub(id, 'ccounter', mutator) }}
            onRemove={() => { remove(id) }}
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
