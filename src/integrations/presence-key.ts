import { StoppedError } from '../index.ts'
import type { Collaboration } from '../index.ts'

// Each editor binding keeps its state under one key of a presence object, and leaves the rest to the app.

type Fields = Record<string, unknown>
type WithPresence = Pick<Collaboration, 'presence'>

export function isPlainObject (value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === '[object Object]'
}

/** Any member can send anything, so the fields are still to be checked. */
export function fieldsUnder (key: string, state: unknown): Fields | undefined {
  return isPlainObject(state) && isPlainObject(state[key]) ? state[key] : undefined
}

/** Sets this peer's fields under `key`, or with `undefined` withdraws them. */
export function publishUnder (key: string, collaboration: WithPresence, fields: object | undefined): void {
  const { presence } = collaboration
  const state = presence.get().get(presence.peerId) ?? {}
  // A state of the app's that is no object has no room for a key.
  if (!isPlainObject(state)) {
    return
  }
  const { [key]: _sent, ...others } = state
  const next = fields === undefined ? others : { ...others, [key]: fields }
  try {
    presence.set(Object.keys(next).length > 0 ? next : null)
  } catch (error) {
    // Bindings clear their cursor as they are torn down, which may be after the collaboration has stopped.
    if (!(error instanceof StoppedError)) {
      throw error
    }
  }
}
