import { useSyncStatus } from 'peer-base/react'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'

export function StatusLine ({ root }: { root: Collaboration }): ReactNode {
  const { online, saved, synced, pinned } = useSyncStatus(root)
  // Only the first is announced: the others change with every keystroke.
  return (
    <ul className='status' aria-label='Sync status'>
      <li className={online ? 'done' : 'offline'} aria-live='polite' title='Whether a member or a pinner is within reach'>{online ? 'Online' : 'Offline'}</li>
      <li className={saved ? 'done' : ''} title='Whether every change is stored in this browser'>{saved ? 'Saved here' : 'Saving…'}</li>
      <li className={synced ? 'done' : ''} title='Whether another peer has every change'>{synced ? 'Synced' : 'Not synced'}</li>
      <li className={pinned > 0 ? 'done' : ''} title='Whether a pinner keeps every change for when nobody is here'>{pinned > 0 ? 'Pinned' : 'Not pinned'}</li>
    </ul>
  )
}
