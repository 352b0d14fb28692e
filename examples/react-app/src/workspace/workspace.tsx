import { useCollaboration, useValue } from 'peer-base/react'
import { useEffect, useState } from 'react'
import { Board } from '../board/board.tsx'
import { Discussion } from '../discussion/discussion.tsx'
import { History } from '../history/history.tsx'
import { Network } from '../network/network.tsx'
import { Pad } from '../pad/pad.tsx'
import { Page } from '../page/page.tsx'
import { AccessNotice } from '../sharing/access-notice.tsx'
import { showInAddressBar } from '../sharing/links.ts'
import { Share } from '../sharing/share.tsx'
import { asText } from '../untrusted.ts'
import { ErrorBanner } from './error-banner.tsx'
import { Failure, Opening } from './failure.tsx'
import { Members } from './members.tsx'
import { StatusLine } from './status-line.tsx'
import { useContent } from './use-content.ts'
import type { Keys } from 'peer-base'
import type { ReactNode } from 'react'
import './workspace.css'

const VIEWS = { Pad, Board, Discussion, Page, History }
const VIEW_NAMES = Object.keys(VIEWS) as Array<keyof typeof VIEWS>
const MAX_TITLE = 80

/**
 * The root holds the title, and the views use subs of it. The keys alone tell one workspace from another.
 * `keys` are those that the page loaded with. The root follows rotations, and each renders all of this again.
 */
export function Workspace ({ keys }: { keys: Keys }): ReactNode {
  const { collaboration: root, error } = useCollaboration('workspace', 'keyvalue', { keys })
  const { content, error: contentError } = useContent(root)
  const title = asText(useValue(root)?.title, MAX_TITLE)
  const [view, setView] = useState(() => VIEW_NAMES.find(name => name === sessionStorage.view) ?? 'Pad')
  const View = VIEWS[view]

  useEffect(() => { sessionStorage.view = view }, [view])
  useEffect(() => { document.title = title || 'Workspace' }, [title])
  useEffect(() => {
    // A rotation may have come before this effect.
    if (root?.keys !== undefined) {
      showInAddressBar(root.keys)
    }
    root?.on('keys changed', showInAddressBar)
    return () => { root?.off('keys changed', showInAddressBar) }
  }, [root])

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
        <Share root={root} />
      </header>
      <nav aria-label='Views'>
        {VIEW_NAMES.map(name => <button key={name} aria-current={name === view} onClick={() => { setView(name) }}>{name}</button>)}
      </nav>
      <StatusLine root={root} />
      <main>
        <ErrorBanner />
        <AccessNotice access={root.access} />
        {content === undefined ? <Opening error={contentError} /> : <View root={root} content={content} />}
      </main>
      <Network root={root} />
    </div>
  )
}
