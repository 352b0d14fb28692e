import { useSub, useValue } from 'peer-base/react'
import { useState } from 'react'
import { formatTime } from '../dates.ts'
import { useMe } from '../user.ts'
import { Opening } from '../workspace/failure.tsx'
import { Avatar } from '../workspace/members.tsx'
import { Composer } from './composer.tsx'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'
import './thread-type.ts'
import './discussion.css'

const MAX_INDENT = 4

export function Discussion ({ root }: { root: Collaboration }): ReactNode {
  const { collaboration: thread, error } = useSub(root, 'discussion', 'thread')
  const me = useMe()
  const entries = useValue(thread) ?? []
  const [replyingTo, setReplyingTo] = useState<string>()

  if (thread === undefined) {
    return <Opening error={error} />
  }
  const post = (parent: string, text: string): void => { thread.shared.post({ parent, author: me, text, time: Date.now() }) }

  return (
    <section className='discussion card view' aria-label='Discussion'>
      {entries.length === 0 && <p className='empty'>No posts yet.</p>}
      <ol>
        {entries.map(({ id, depth, author, text, time }) => (
          <li key={id} className='post' aria-level={depth + 1} style={{ marginLeft: `calc(${Math.min(depth, MAX_INDENT)} * var(--inset))` }}>
            <Avatar user={author} />
            <div>
              <strong>{author.name}</strong> <time className='hint'>{formatTime(time)}</time>
              <p>{text}</p>
              {!root.readOnly && (
                <button className='reply' aria-expanded={id === replyingTo} onClick={() => { setReplyingTo(id === replyingTo ? undefined : id) }}>
                  {id === replyingTo ? 'Cancel' : 'Reply'}
                </button>
              )}
              {id === replyingTo && !root.readOnly && <Composer label='Your reply' action='Send' autoFocus onSubmit={reply => { post(id, reply); setReplyingTo(undefined) }} />}
            </div>
          </li>
        ))}
      </ol>
      {!root.readOnly && <Composer label='Start a topic' action='Post' onSubmit={text => { post('', text) }} />}
    </section>
  )
}
