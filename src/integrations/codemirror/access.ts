import { EditorState, Prec, StateEffect, StateField } from '@codemirror/state'
import { ViewPlugin } from '@codemirror/view'
import type { TextSource } from './source.ts'
import type { Extension } from '@codemirror/state'

/** Keeps the editor read-only for as long as the collaboration is, which a rotation of its keys can change, or its string is gone. */
export function followAccess (source: TextSource): Extension {
  const { collaboration } = source
  const isLocked = (): boolean => collaboration.readOnly || !source.exists
  const setLocked = StateEffect.define<boolean>()
  const locked = StateField.define<boolean>({
    create: isLocked,
    update: (value, { effects }) => effects.findLast(effect => effect.is(setLocked))?.value ?? value
  })
  const plugin = ViewPlugin.define(view => {
    let destroyed = false
    // By the next microtask the editor is in no update.
    const schedule = (): void => {
      queueMicrotask(() => {
        if (!destroyed && view.state.field(locked) !== isLocked()) {
          view.dispatch({ effects: setLocked.of(isLocked()), filter: false })
        }
      })
    }
    collaboration.on('keys changed', schedule).on('access revoked', schedule)
    const stopListening = source.listen(() => {}, schedule)
    // The state may be older than the view.
    schedule()
    return {
      destroy () {
        destroyed = true
        stopListening()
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
    EditorState.changeFilter.of(() => !isLocked())
  ]
}
