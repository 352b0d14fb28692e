import { useCollaboration, useValue } from 'peer-base/react'
import { useEffect, useState } from 'react'
import { Board } from '../board/board.tsx'
import { Discussion } from '../discussion/discussion.tsx'
import { Network } from '../network/network.tsx'
import { Pad } from '../pad/pad.tsx'
import { Page } from '../page/page.tsx'
import { asText } from '../untrusted.ts'
import { ErrorBanner } from './error-banner.tsx'
import { Failure, Opening } from './failure.tsx'
import { Members } from './members.tsx'
import { Share } from './share.tsx'
import { StatusLine } from './status-line.tsx'
import type { Keys } from 'peer-base'
import type { ReactNode } from 'react'
import './workspace.css'

const VIEWS = { Pad, Board, Discussion, Page }
const VIEW_NAMES = Object.keys(VIEWS) as Array<keyof typeof VIEWS>
const MAX_TITLE = 80

/** The root holds the title, and each view opens subs of it. The keys alone tell one workspace from another. */
export function Workspace ({ keys }: { keys: Keys }): ReactNode {
  const { collaboration: root, error } = useCollaboration('workspace', 'keyvalue', { keys })
  const title = asText(useValue(root)?.title, MAX_TITLE)
  const [view, setView] = useState(() => VIEW_NAMES.find(name => name === sessionStorage.view) ?? 'Pad')
  const View = VIEWS[view]

  useEffect(() => { sessionStorage.view = view }, [view])
  useEffect(() => { document.title = title || 'Workspace' }, [title])

  if (root === undefined) {
    return error === undefined ? <Opening /> : <Failure error={error} />
  }
  return (
    <div className='workspace'>
      <header>
        <input
          className='title' aria-label='Workspace title' placeholder='Untitled workspace' maxLength={MAX_TITLE}
          value={title} readOnly={root.readOnly} onChange={event => { root.shared.put('title', event.target.value) }}
        />
        <Members root={root} />
        <Share keys={keys} />
      </header>
      <nav aria-label='Views'>
        {VIEW_NAMES.map(name => <button key={name} aria-current={name === view} onClick={() => { setView(name) }}>{name}</button>)}
      </nav>
      <StatusLine root={root} />
      <main>
        <ErrorBanner />
        {root.readOnly && <p className='banner'><span><strong>Read-only.</strong> You see changes as they happen. To make your own, ask for an edit link.</span></p>}
        <View root={root} />
      </main>
      <Network root={root} />
    </div>
  )
}
