import { InvalidKeysError } from 'peer-base'
import { openNewWorkspace } from '../sharing/links.ts'
import { explain } from './explain.ts'
import type { InvalidKeysReason } from 'peer-base'
import type { ReactNode } from 'react'

const REASONS: Record<InvalidKeysReason, string> = {
  'cut-off': 'Its end is missing, as when a message wraps it over two lines.',
  mistyped: 'Some of its characters have been changed.',
  legacy: 'It was made by an older version of this app.',
  'newer-format': 'It was made by a newer version of this app.',
  'not-keys': 'The part after the # is not a workspace key.'
}

export function Failure ({ error }: { error: unknown }): ReactNode {
  if (error instanceof InvalidKeysError) {
    return (
      <main className='failure card' role='alert'>
        <h1>This link is broken</h1>
        <p>{REASONS[error.reason]} Ask whoever sent it to copy the whole link again.</p>
        <button className='primary' onClick={() => { void openNewWorkspace() }}>Start a new workspace</button>
      </main>
    )
  }
  return (
    <main className='failure card' role='alert'>
      <h1>Something went wrong</h1>
      <p>{explain(error)}</p>
      <button className='primary' onClick={() => { location.reload() }}>Try again</button>
    </main>
  )
}

/** What stands in for a collaboration that is not open yet. */
export function Opening ({ error }: { error?: Error }): ReactNode {
  return error === undefined ? <p className='empty'>Opening…</p> : <p className='banner error' role='alert'>{error.message}</p>
}
