import { useState } from 'react'
import type { Access } from 'peer-base'
import type { ReactNode } from 'react'

export function AccessNotice ({ access }: { access: Access }): ReactNode {
  const [couldEdit, setCouldEdit] = useState(false)
  if (!couldEdit && (access === 'write' || access === 'owner')) {
    setCouldEdit(true)
  }

  if (access === 'none') {
    return <p className='banner error' role='alert'><span><strong>You have no access.</strong> The owner has removed you, or has replaced this link. What you had is still here, but it gets no more changes. Ask for a new link.</span></p>
  }
  if (access === 'read' && couldEdit) {
    return <p className='banner' role='alert'><span><strong>The owner has made you read-only.</strong> You still see changes as they happen.</span></p>
  }
  return access === 'read' && <p className='banner'><span><strong>Read-only.</strong> You see changes as they happen. To make your own, ask for an edit link.</span></p>
}
