import { InvalidArgumentError, quote } from '../../errors.ts'
import { elementValue, newElementValue, storeElement } from '../element/element.ts'
import { builtInClass } from '../element/format.ts'
import { createElementMap, valueAt } from './element-map.ts'
import type { CrdtType } from '../crdt.ts'
import type { ElementMapChange, ElementMapRules } from './element-map.ts'

/** A string or a finite number. `1` and `'1'` are different ids. */
export type DocumentId = string | number

export interface DocumentsMutators<Element = unknown> {
  /**
   * Stores a copy of `document`, a plain object, in place of the whole of any with the same id. The id
   * is its property `_id`, or the one that the option `indexBy` names. It beats every write to that id
   * that this replica has seen.
   */
  put(document: Element): void

  /** Removes the document with this id. This is a write like any other, even if there is none here. */
  del(id: DocumentId): void
}

export interface DocumentsReaders<Element = unknown> {
  /** The document with this id, if there is one. */
  get(id: DocumentId): Element | undefined

  /** The documents that `predicate` accepts, in order of id. */
  query(predicate: (document: Element) => unknown): Element[]
}

/**
 * An array of documents in order of id, numbers before strings. Each id's latest write wins. On a tie
 * `del` wins, and otherwise the document whose encoding is greater.
 */
export interface DocumentsMethods<Element = unknown> extends DocumentsMutators<Element>, DocumentsReaders<Element> {}

/** The id `put` has a new document, or the id `del` no longer has one. */
export type DocumentsChange<Element = unknown> = ElementMapChange<DocumentId, Element>

const rules: ElementMapRules<DocumentId> = {
  // A `Map` cannot tell -0 from 0, so only one of them may be stored.
  isKey: (id): id is DocumentId => typeof id === 'string' || (Number.isFinite(id) && !Object.is(id, -0)),
  isValue: isDocument
}

// Ids are stored beside their documents, so replicas that differ in `indexBy` still agree on the value.
export const documents: CrdtType<unknown[], DocumentsMutators, DocumentsReaders, DocumentsChange> = (host, options = {}) => {
  const map = createElementMap(host, rules)
  const value = (): unknown[] => map.mapSorted(elementValue)
  return map.toCrdt<unknown[], DocumentsMutators, DocumentsReaders>({
    mutators: {
      put (document) {
        const element = storeElement(document, 'document')
        // The id is read from the copy, since a getter on the original need not answer the same twice.
        const copy = newElementValue(element)
        if (!isDocument(copy)) {
          throw new InvalidArgumentError(`The document must be a plain object, not ${quote(document)}`)
        }
        const { indexBy = '_id' } = options
        const id = Object.hasOwn(copy, indexBy) ? copy[indexBy] : undefined
        map.write(checkId(id, `The document's id, its property "${indexBy}",`), element)
      },
      del: (id) => map.write(checkId(id, 'The id'), undefined)
    },
    readers: {
      get: (id) => valueAt(map, checkId(id, 'The id')),
      query (predicate) {
        if (typeof predicate !== 'function') {
          throw new InvalidArgumentError(`The predicate must be a function, not ${quote(predicate)}`)
        }
        return value().filter((document) => predicate(document))
      }
    },
    value
  })
}

function isDocument (value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && builtInClass(value) === 'Object'
}

function checkId (value: unknown, name: string): DocumentId {
  const id = value === 0 ? 0 : value
  if (!rules.isKey(id)) {
    throw new InvalidArgumentError(`${name} must be a string or a finite number, not ${quote(id)}`)
  }
  return id
}
