import { defaultKeymap } from '@codemirror/commands'
import { EditorView, keymap, placeholder } from '@codemirror/view'
import { collaborativeText } from 'peer-base/codemirror'
import { useEffect, useRef } from 'react'
import { UndoButtons } from '../undo/undo-buttons.tsx'
import { useMe } from '../user.ts'
import type { ViewProps } from '../workspace/use-content.ts'
import type { ReactNode } from 'react'
import './pad.css'

export function Pad ({ content: { pad } }: ViewProps): ReactNode {
  const me = useMe()
  const container = useRef<HTMLDivElement>(null)
  const editor = useRef<EditorView>(undefined)

  // The binding follows `readOnly` by itself, so the editor and its selection outlast a change of access.
  useEffect(() => {
    const view = editor.current = new EditorView({
      parent: container.current as HTMLElement,
      doc: pad.shared.value(),
      extensions: [
        collaborativeText(pad, { user: me }),
        keymap.of(defaultKeymap),
        placeholder('Nothing here yet.'),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': 'Pad' })
      ]
    })
    return () => { view.destroy() }
  }, [pad, me])

  // To the editor an undo is somebody else's edit, which would leave the cursor where it is.
  function moveCursorTo (step: () => void): void {
    let end: number | undefined
    const note = ({ index, insert }: { index: number, insert: string }): void => { end = index + insert.length }
    pad.shared.on('change', note)
    try {
      step()
    } finally {
      pad.shared.off('change', note)
    }
    if (end !== undefined) {
      editor.current?.dispatch({ selection: { anchor: Math.min(end, editor.current.state.doc.length) }, scrollIntoView: true })
    }
  }

  return (
    <div className='pad card view'>
      {!pad.readOnly && (
        <div className='toolbar'>
          <span className='hint'>Open this link in another tab to write together.</span>
          <UndoButtons collaboration={pad} around={moveCursorTo} />
        </div>
      )}
      <div className='pad-editor' ref={container} />
    </div>
  )
}
