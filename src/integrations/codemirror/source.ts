// The editor is bound to a source: a whole `text`, or one string in a `json` document, which it follows when that moves.

import { InvalidArgumentError, isCollaboration } from '../../index.ts'
import type { Splice } from './changes.ts'
import type { Collaboration, JsonChange, JsonPath, Shared } from '../../index.ts'

export interface TextSource extends Pick<Shared<'text'>, 'value' | 'length' | 'splice' | 'positionAt' | 'indexAt'> {
  readonly collaboration: Collaboration
  /** False while there is no such string. The value is empty then. */
  readonly exists: boolean
  /** Which string it is, as every replica would say now. Undefined for a whole `text`. */
  readonly path: JsonPath | undefined
  /**
   * `heard` is given each splice, and undefined for any other change that may have affected the string. `ended` follows
   * each batch of changes. It goes on until the returned function is called.
   */
  listen(heard: (splice: Splice | undefined) => void, ended: () => void): () => void
}

export function sourceOf (collaboration: Collaboration, path: JsonPath | undefined): TextSource {
  const isJson = isCollaboration(collaboration) && 'follow' in collaboration.shared && collaboration.type === 'json'
  if (isJson !== (path !== undefined) || !isCollaboration(collaboration) || !('splice' in collaboration.shared)) {
    throw new InvalidArgumentError('collaborativeText needs a collaboration of the type "text", or one of the type "json" and the option path')
  }
  return path === undefined ? wholeText(collaboration as Collaboration<'text'>) : stringAt(collaboration as Collaboration<'json'>, path)
}

function wholeText (collaboration: Collaboration<'text'>): TextSource {
  const { shared } = collaboration
  return {
    collaboration,
    exists: true,
    path: undefined,
    get length () { return shared.length },
    value: () => shared.value(),
    splice: (...args) => { shared.splice(...args) },
    positionAt: (...args) => shared.positionAt(...args),
    indexAt: position => shared.indexAt(position),
    listen (heard, ended) {
      shared.on('change', heard).on('state changed', ended)
      return () => { shared.off('change', heard).off('state changed', ended) }
    }
  }
}

function stringAt (collaboration: Collaboration<'json'>, start: JsonPath): TextSource {
  const { shared } = collaboration
  // This throws, and says where, unless there is a string at the path.
  shared.positionAt(start, 0)
  const follow = shared.follow(start)
  const where = (): JsonPath | undefined => {
    const path = follow()
    try {
      if (path !== undefined) {
        shared.positionAt(path, 0)
      }
      return path
    } catch {
      return undefined
    }
  }
  const at = <Result>(read: (path: JsonPath) => Result, otherwise: Result): Result => {
    const path = where()
    return path === undefined ? otherwise : read(path)
  }
  return {
    collaboration: collaboration as Collaboration,
    get exists () { return where() !== undefined },
    get path () { return where() },
    get length () { return at(path => shared.lengthOf(path), 0) },
    value: () => at(path => shared.get(path) as string, ''),
    splice: (...args) => { shared.splice(where() ?? [], ...args) },
    positionAt: (...args) => at(path => shared.positionAt(path, ...args), ''),
    indexAt: position => at(path => shared.indexAt(path, position), undefined),
    listen (heard, ended) {
      let known = where()
      // A patch may be older than the value, so its path is only believed while the string has stayed where it was.
      const onChange = (patch: JsonChange): void => {
        const path = where()
        if (path === undefined || !isSameJson(path, known) || (isSameJson(patch.path, path.slice(0, patch.path.length)) && (patch.op !== 'splice' || patch.path.length < path.length))) {
          heard(undefined)
        } else if (patch.op === 'splice' && isSameJson(patch.path, path)) {
          heard(patch as Splice)
        }
        known = path
      }
      shared.on('change', onChange).on('state changed', ended)
      return () => { shared.off('change', onChange).off('state changed', ended) }
    }
  }
}

export function isSameJson (a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}
