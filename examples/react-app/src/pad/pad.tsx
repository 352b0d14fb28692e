import { defaultKeymap } from '@codemirror/commands'
import { EditorView, keymap, placeholder } from '@codemirror/view'
import { collaborativeText } from 'peer-base/codemirror'
import { useSub } from 'peer-base/react'
import { useEffect, useRef } from 'react'
import { me } from '../user.ts'
import { Opening } from '../workspace/failure.tsx'
import type { Collaboration } from 'peer-base'
import type { ReactNode } from 'react'
import './pad.css'

export function Pad ({ root }: { root: Collaboration }): ReactNode {
  const { collaboration: pad, error } = useSub(root, 'pad', 'text')
  const container = useRef<HTMLDivElement>(null)

  useEffect(() => {
    if (pad === undefined || container.current === null) {
      return
    }
    const editor = new EditorView({
      parent: container.current,
      doc: pad.shared.value(),
      extensions: [
        collaborativeText(pad, { user: me }),
        keymap.of(defaultKeymap),
        placeholder(pad.readOnly ? 'Nothing here yet.' : 'Start typing. Open this link in another tab to write together.'),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': 'Pad' })
      ]
    })
    return () => { editor.destroy() }
  }, [pad])

  return pad === undefined ? <Opening error={error} /> : <div className='pad card view' ref={container} />
}
