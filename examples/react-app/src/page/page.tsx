import { useSub } from 'peer-base/react'
import { createAwareness } from 'peer-base/yjs'
import { useEffect, useRef } from 'react'
import { QuillBinding } from 'y-quill'
import { useMe } from '../user.ts'
import { Opening } from '../workspace/failure.tsx'
import { FORMATS, SafeQuill } from './safe-quill.ts'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'
import 'quill/dist/quill.snow.css'
import './page.css'

const TOOLBAR = [[{ header: 1 }, { header: 2 }], ['bold', 'italic', 'underline', 'link'], [{ list: 'bullet' }, { list: 'ordered' }, 'blockquote']]

export function Page ({ root }: { root: Collaboration }): ReactNode {
  const { collaboration: page, error } = useSub(root, 'page', 'yjs')
  const me = useMe()
  const { readOnly } = root
  const container = useRef<HTMLDivElement>(null)

  // Quill's toolbar is fixed when it is made, so a change of access makes a new editor on the same document.
  useEffect(() => {
    const parent = container.current
    if (page === undefined || parent === null) {
      return
    }
    const quill = new SafeQuill(parent.appendChild(document.createElement('div')), {
      theme: 'snow',
      bounds: parent,
      formats: [...FORMATS.keys()],
      readOnly,
      placeholder: readOnly ? 'Nothing here yet.' : 'Write a page, with headings, lists and links.',
      modules: { cursors: true, toolbar: !readOnly && TOOLBAR, history: { userOnly: true } }
    })
    // Tab leaves the editor, as it does any other field.
    delete quill.keyboard.bindings.Tab
    Object.assign(quill.root, { role: 'textbox', ariaLabel: 'Page', ariaMultiLine: 'true' })

    const awareness = createAwareness(page)
    awareness.setLocalStateField('user', me)
    const binding = new QuillBinding(page.shared.doc.getText('body'), quill, awareness)
    return () => {
      binding.destroy()
      awareness.destroy()
      parent.replaceChildren()
    }
  }, [page, readOnly, me])

  return page === undefined ? <Opening error={error} /> : <div className='page card view' ref={container} />
}
