import { EditorState, Prec, StateEffect, StateField } from '@codemirror/state'
import { ViewPlugin } from '@codemirror/view'
import type { Collaboration } from '../../index.ts'
import type { Extension } from '@codemirror/state'

/** Keeps the editor read-only for as long as the collaboration is, which a rotation of its keys can change. */
export function followAccess (collaboration: Collaboration<'text'>): Extension {
  const setLocked = StateEffect.define<boolean>()
  const locked = StateField.define<boolean>({
    create: () => collaboration.readOnly,
    update: (value, { effects }) => effects.findLast(effect => effect.is(setLocked))?.value ?? value
  })
  const plugin = ViewPlugin.define(view => {
    let destroyed = false
    // By the next microtask the editor is in no update.
    const schedule = (): void => {
      queueMicrotask(() => {
        if (!destroyed && view.state.field(locked) !== collaboration.readOnly) {
          view.dispatch({ effects: setLocked.of(collaboration.readOnly), filter: false })
        }
      })
    }
    collaboration.on('keys changed', schedule).on('access revoked', schedule)
    // The state may be older than the view.
    schedule()
    return {
      destroy () {
        destroyed = true
        collaboration.off('keys changed', schedule).off('access revoked', schedule)
      }
    }
  })
  return [
    locked,
    plugin,
    // A writer's editor gives no value, where `false` would overrule the app's own `readOnly`.
    Prec.highest(EditorState.readOnly.computeN([locked], state => state.field(locked) ? [true] : [])),
    // `readOnly` only advises commands, and follows the events, which come a save after changes are first refused.
    EditorState.changeFilter.of(() => !collaboration.readOnly)
  ]
}
