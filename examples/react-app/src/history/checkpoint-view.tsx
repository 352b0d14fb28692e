import { useValue } from 'peer-base/react'
import { useEffect, useState } from 'react'
import { asNote, asPlace, asVotes } from '../board/notes.ts'
import { StickyNote } from '../board/sticky-note.tsx'
import { Opening } from '../workspace/failure.tsx'
import { restoreText } from './restore-text.ts'
import type { Content } from '../workspace/use-content.ts'
import type { ReactNode } from 'react'

type Past = { [Name in keyof Content]: Awaited<ReturnType<Content[Name]['valueAt']>> }

/** The pad and the board as they were. */
export function CheckpointView ({ content: { pad, notes, places, votes }, cid }: { content: Content, cid: string }): ReactNode {
  const [{ past, error }, setResult] = useState<{ past?: Past, error?: Error }>({})
  const text = useValue(pad)

  useEffect(() => {
    const controller = new AbortController()
    const options = { signal: controller.signal }
    // In turn, so that the first fetches the checkpoint and the others find it here.
    const read = async (): Promise<Past> => ({
      pad: await pad.valueAt(cid, options),
      notes: await notes.valueAt(cid, options),
      places: await places.valueAt(cid, options),
      votes: await votes.valueAt(cid, options)
    })
    void read().then(past => ({ past }), (error: Error) => ({ error })).then(result => {
      if (!controller.signal.aborted) {
        setResult(result)
      }
    })
    return () => { controller.abort() }
  }, [pad, notes, places, votes, cid])

  if (past === undefined) {
    return <div className='past'><Opening error={error} /></div>
  }
  const entries = Object.entries(past.notes)
  return (
    <div className='past'>
      <div className='past-heading'>
        <h2>Pad</h2>
        <span className='hint' role='status'>{text === past.pad && 'The pad has this text now.'}</span>
        {!pad.readOnly && <button aria-disabled={text === past.pad} onClick={() => { restoreText(pad, past.pad) }}>Restore this text</button>}
      </div>
      <div className='past-text' role='region' aria-label='Pad at this checkpoint' tabIndex={0}>{past.pad || <span className='hint'>The pad was empty.</span>}</div>
      <div className='past-heading'><h2>Board</h2></div>
      <div className='past-board' role='region' aria-label='Board at this checkpoint' tabIndex={0}>
        {entries.length === 0
          ? <span className='hint'>The board was empty.</span>
          : (
            <div className='board'>
              {entries.map(([id, note]) => <StickyNote key={id} note={asNote(note)} place={asPlace(past.places[id])} votes={asVotes(past.votes[id])} attachments={notes.attachments} />)}
            </div>
            )}
      </div>
    </div>
  )
}
