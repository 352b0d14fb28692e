import { useId, useState } from 'react'
import type { ReactNode } from 'react'

export function LinkField ({ label, url }: { label: string, url: string }): ReactNode {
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
