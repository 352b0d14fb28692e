import { InvalidDataError } from '../../errors.ts'
import { elementBytes, elementValue, newElementValue, readElement, writeElement } from '../element/element.ts'
import { compareElements } from './compare-elements.ts'
import { LwwMap } from './lww-map.ts'
import type { CrdtHost } from '../crdt.ts'
import type { EntryFormat } from './writes.ts'
import type { StoredElement } from '../element/element.ts'

/** The key `put` has a new value, or the key `del` no longer has one. */
export type ElementMapChange<Key, Element> = { put: Key, value: Element } | { del: Key }

/** What a type lets in from other replicas. */
export interface ElementMapRules<Key> {
  isKey(key: unknown): key is Key
  isValue(value: unknown): boolean
}

/** A last-write-wins map from keys to elements, which describes its own changes. */
export function createElementMap<Key extends string | number> (host: CrdtHost<ElementMapChange<Key, unknown>>, rules: ElementMapRules<Key>): LwwMap<Key, StoredElement> {
  return new LwwMap(host, formatFor(rules), (key, after) => {
    if (host.observed) {
      host.describe(after === undefined ? { del: key } : { put: key, value: elementValue(after) })
    }
  })
}

export function valueAt<Key extends string | number> (map: LwwMap<Key, StoredElement>, key: Key): unknown {
  const element = map.get(key)
  return element === undefined ? undefined : elementValue(element)
}

/** An entry is its key as an element, then its value unless it has been removed. */
function formatFor<Key extends string | number> (rules: ElementMapRules<Key>): EntryFormat<Key, StoredElement> {
  return {
    compare: compareElements,

    bytes: ({ key, content }) => elementBytes(key) + elementBytes(content ?? null),

    write (writer, { key, content }) {
      writeElement(writer, key)
      if (content !== undefined) {
        writeElement(writer, content)
      }
    },

    read (reader, removed) {
      const key = readElement(reader)
      const content = removed ? undefined : readElement(reader)
      if (!rules.isKey(key) || (content !== undefined && !rules.isValue(newElementValue(content)))) {
        throw new InvalidDataError('An entry has a key or a value that its type cannot hold')
      }
      return { key, content }
    }
  }
}
