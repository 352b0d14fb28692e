import { ConfirmButton } from '../workspace/confirm-button.tsx'
import { Avatar } from '../workspace/members.tsx'
import { useReading } from '../workspace/use-reading.ts'
import { useTask } from '../workspace/use-task.tsx'
import { useNames } from './use-names.ts'
import type { Access, Collaboration } from 'peer-base'
import type { ReactNode } from 'react'

const ACCESS: Record<Access, string> = { owner: 'Owner', write: 'Can edit', read: 'Read-only', none: 'Removed' }
const OUTCOMES = { write: 'can now edit', read: 'is now read-only', none: 'has been removed' }

export function People ({ root }: { root: Collaboration }): ReactNode {
  const identities = useReading(root, 'identities changed', () => root.identities())
  const userOf = useNames(root)
  const { busy, status, run } = useTask()
  const isOwner = root.access === 'owner'

  const change = (id: string, access: keyof typeof OUTCOMES): void => {
    run('Changing the keys…', async () => {
      await setAccess(root, id, access)
      return `${userOf(id).name} ${OUTCOMES[access]}. The links above are new, and the old ones no longer work for new people.`
    })
  }

  return (
    <section className='people' aria-labelledby='people-title'>
      <h3 id='people-title'>People</h3>
      {isOwner && <p className='hint'>Any change here makes new links. The people who are kept move to them by themselves, and anyone not listed needs a new one.</p>}
      {status}
      <ul className='rows'>
        {identities.map(({ id, access, peers }) => {
          const user = userOf(id)
          const isSelf = id === root.app.identity.id
          const toggle = access === 'read' ? 'Let edit' : 'Make read-only'
          return (
            <li key={id}>
              <Avatar user={user} />
              <div className='row-text'>
                <strong>{user.name}{isSelf && ' (you)'}</strong>
                {/* Names are not unique, and the end of the id tells namesakes apart. */}
                <span className='hint'>{ACCESS[access]} · {peers.length > 0 ? 'online' : 'away'} · <code title={id}>{id.slice(-6)}</code></span>
              </div>
              {isOwner && !isSelf && access !== 'none' && (
                <div className='row-actions'>
                  <button aria-label={`${toggle} ${user.name}`} disabled={busy} onClick={() => { change(id, access === 'read' ? 'write' : 'read') }}>{toggle}</button>
                  <ConfirmButton action='Remove' subject={user.name} disabled={busy} onConfirm={() => { change(id, 'none') }} />
                </div>
              )}
            </li>
          )
        })}
      </ul>
    </section>
  )
}

/** A rotation shuts out whoever it does not name, so it names everyone else, at the access that they have. */
async function setAccess (root: Collaboration, changed: string, wanted: Access): Promise<void> {
  const keep = new Map(root.identities().flatMap(({ id, access: current }) => {
    const access = id === changed ? wanted : current
    return access === 'none' ? [] : [[id, access] as const]
  }))
  await root.rotateKeys({ keep })
}
