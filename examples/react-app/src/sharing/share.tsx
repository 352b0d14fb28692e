import { useRef } from 'react'
import { MAX_NAME_LENGTH, rename, useMe } from '../user.ts'
import { LinkField } from './link-field.tsx'
import { editLink, openNewWorkspace, readOnlyLink } from './links.ts'
import { People } from './people.tsx'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'
import './sharing.css'

export function Share ({ root }: { root: Collaboration }): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const { name } = useMe()
  const { keys, access } = root
  return (
    <>
      <button className='primary' onClick={() => { dialog.current?.showModal() }}>Share</button>
      <dialog ref={dialog} className='card' aria-labelledby='share-title'>
        <h2 id='share-title'>Share this workspace</h2>
        {keys === undefined || access === 'none'
          ? <p className='hint'>Your access has been removed, so you have no link to share.</p>
          : (
            <>
              <p className='hint'>The link is the key. Whoever has it can get in, until the owner changes someone's access.</p>
              {keys.write !== undefined && <LinkField label='Edit link' url={editLink(keys)} />}
              <LinkField label='Read-only link' url={readOnlyLink(keys)} />
              <People root={root} />
            </>
            )}
        <label className='own-name'>
          Your name
          <input
            maxLength={MAX_NAME_LENGTH} placeholder={name} defaultValue={localStorage.userName} autoComplete='nickname'
            onChange={event => { rename(event.target.value) }}
          />
        </label>
        <footer>
          <button onClick={() => { void openNewWorkspace() }}>New workspace</button>
          <button className='primary' onClick={() => { dialog.current?.close() }}>Done</button>
        </footer>
      </dialog>
    </>
  )
}
