/** A reader of `json` that `peer-base/collections` keeps its indexes up to date with. It is no part of the API. */
export const CHANGED_KEYS = Symbol('changed keys')

/** The caller keeps this from one call to the next. */
export interface KeyCursor {
  source?: unknown
  keys?: Set<string | number>
}

/**
 * The keys of the object at `path` whose values may have changed since the last call. With `isAll`, these are all its
 * keys, and any others have gone. A key is only reported again once its value has been read.
 */
export type ChangedKeys = (path: ReadonlyArray<string | number>, cursor: KeyCursor) => { keys: string[], isAll: boolean }
