import { useId, useRef, useState } from 'react'
import { editLink, openNewWorkspace, readOnlyLink } from './links.ts'
import type { Keys } from 'peer-base'
import type { ReactNode } from 'react'

export function Share ({ keys }: { keys: Keys }): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null)
  return (
    <>
      <button className='primary' onClick={() => { dialog.current?.showModal() }}>Share</button>
      <dialog ref={dialog} className='card' aria-labelledby='share-title'>
        <h2 id='share-title'>Share this workspace</h2>
        <p className='hint'>The link is the key. Whoever has it can get in, and it cannot be taken back.</p>
        {keys.write !== undefined && <Link label='Edit link' url={editLink(keys)} />}
        <Link label='Read-only link' url={readOnlyLink(keys)} />
        <footer>
          <button onClick={() => { void openNewWorkspace() }}>New workspace</button>
          <button className='primary' onClick={() => { dialog.current?.close() }}>Done</button>
        </footer>
      </dialog>
    </>
  )
}

function Link ({ label, url }: { label: string, url: string }): ReactNode {
  const id = useId()
  const [outcome, setOutcome] = useState('')

  async function copy (): Promise<void> {
    try {
      await navigator.clipboard.writeText(url)
      setOutcome('Copied')
    } catch {
      setOutcome('Select the link and copy it yourself')
    }
  }

  return (
    <div className='share-link'>
      <div><label htmlFor={id}>{label}</label> <span className='hint' role='status'>{outcome}</span></div>
      <input id={id} readOnly value={url} onFocus={event => { event.target.select() }} />
      <button aria-describedby={id} onClick={() => { void copy() }} onBlur={() => { setOutcome('') }}>Copy</button>
    </div>
  )
}
