import { CHANGED_KEYS } from './changed-keys.ts'
import { follow } from './follow.ts'
import { checkIndex, findItem, itemAt, stringAt, wrongKind } from './path.ts'
import { Container, INITIAL_STAMP, Leaf } from './state/item.ts'
import { valueOf } from './state/value.ts'
import type { ChangedKeys } from './changed-keys.ts'
import type { JsonReaders } from './methods.ts'
import type { Item, JsonPath } from './state/item.ts'
import type { Store } from './state/store.ts'
import type { SequenceReaders } from '../sequence/sequence.ts'

export function createReaders (store: Store): JsonReaders & { [CHANGED_KEYS]: ChangedKeys } {
  const { root } = store
  const textAt = (path: JsonPath): SequenceReaders => store.textOf(stringAt(root, path)).readers
  const readers = {
    get (path: JsonPath): unknown {
      const item = findItem(root, path)
      return item && valueOf(item)
    },
    conflicts: (path: JsonPath) => conflictsOf(findItem(root, path)),
    lengthOf: (path: JsonPath) => lengthOf(itemAt(root, path), path),
    follow: (path: JsonPath) => follow(store, itemAt(root, path)),
    positionAt (path: JsonPath, index: number, side?: 'left' | 'right'): string {
      checkIndex(path, 'index', index, textAt(path).length)
      return textAt(path).positionAt(index, side)
    },
    indexAt: (path: JsonPath, position: string) => textAt(path).indexAt(position),
    authors: (path: JsonPath, index?: number, count?: number) => textAt(path).authors(index, count)
  }
  return { ...readers as JsonReaders, [CHANGED_KEYS]: changedKeys(root) }
}

/** Throws unless the item is a string or an array. */
export function lengthOf (item: Item, path: JsonPath): number {
  if (item instanceof Container ? !item.isArray : typeof item.value !== 'string') {
    throw wrongKind(path, item, 'a string or an array')
  }
  return item instanceof Container ? item.slots.size : item.edits?.text?.readers.length ?? (item.value as string).length
}

// Two undos of one removal leave two copies with one stamp, and an unedited `initial` is no write.
function conflictsOf (shown: Item | undefined): readonly unknown[] {
  const values: unknown[] = []
  for (let above = shown, item = shown?.rival; above !== undefined && item !== undefined; above = item, item = item.rival) {
    const isWrite = item.stamp.time !== INITIAL_STAMP.time || (item instanceof Leaf && item.edits?.isEdited === true)
    const isCopy = item instanceof Container && item.stamp.time === above.stamp.time && item.stamp.tick === above.stamp.tick && JSON.stringify(valueOf(item)) === JSON.stringify(valueOf(above))
    if (isWrite && !isCopy && ![valueOf(shown as Item), ...values].includes(valueOf(item))) {
      values.push(valueOf(item))
    }
  }
  return Object.freeze(values)
}

function changedKeys (root: Container): ChangedKeys {
  return (path, cursor) => {
    const item = findItem(root, path)
    const object = item instanceof Container && !item.isArray ? item : undefined
    if (cursor.source !== object || cursor.keys === undefined) {
      Object.assign(cursor, { source: object, keys: new Set() })
      if (object !== undefined) {
        object.watchers = [...object.watchers ?? [], new WeakRef(cursor.keys as Set<string>)]
      }
      return { keys: [...object?.slots.keys() ?? []] as string[], isAll: true }
    }
    const keys = [...cursor.keys] as string[]
    cursor.keys.clear()
    return { keys, isAll: false }
  }
}
