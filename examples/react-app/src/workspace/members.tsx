import { usePresence } from 'peer-base/react'
import { useEffect } from 'react'
import { asUser } from '../untrusted.ts'
import { useMe } from '../user.ts'
import type { User } from '../user.ts'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'

const MAX_SHOWN = 4

export function Members ({ root }: { root: Collaboration }): ReactNode {
  const members = [...usePresence(root)]
  const me = useMe()
  useEffect(() => { root.presence.set(me) }, [root, me])

  return (
    <div className='members' role='group' aria-label='Here now'>
      {members.slice(0, MAX_SHOWN).map(([peerId, state]) => <Avatar key={peerId} user={asUser(state)} />)}
      {members.length > MAX_SHOWN && <span className='avatar'>+{members.length - MAX_SHOWN}</span>}
    </div>
  )
}

export function Avatar ({ user: { name, color } }: { user: User }): ReactNode {
  const initials = name.split(' ', 2).map(word => [...word][0]).join('')
  return <span className='avatar' role='img' aria-label={name} title={name} style={{ backgroundColor: color }}>{initials}</span>
}
