import { InvalidArgumentError, quote } from '../errors.ts'
import { checkChangeSize } from './change-size.ts'
import { elementBytes, elementValue, readElement, storeElement, writeElement } from './element/element.ts'
import { checkElementIndex, checkRemoval, checkUpTo } from './sequence/bounds.ts'
import { Sequence } from './sequence/sequence.ts'
import type { CrdtType } from './crdt.ts'
import type { StoredElement } from './element/element.ts'
import type { ContentFormat } from './sequence/content.ts'
import type { SequenceChange } from './sequence/edits.ts'
import type { SequenceReaders } from './sequence/sequence.ts'

export interface RgaMutators<Element = unknown> {
  /** Adds a copy of `element` at the end. */
  push(element: Element): void

  /** Inserts a copy of `element` at `index`, from 0 to `length`. */
  insertAt(index: number, element: Element): void

  /** Inserts copies of `elements` at `index`, as one change. */
  insertAllAt(index: number, elements: readonly Element[]): void

  /** Removes `count` elements, 1 by default, starting at `index`. */
  removeAt(index: number, count?: number): void

  /**
   * Removes the element at `index` and inserts a copy of `element` there, as one change. If two
   * replicas update one element concurrently, both new elements stay.
   */
  updateAt(index: number, element: Element): void
}

/** An array that many can edit at once. Elements inserted concurrently at one place do not interleave. */
export interface RgaMethods<Element = unknown> extends RgaMutators<Element>, SequenceReaders {}

export type RgaChange<Element = unknown> = SequenceChange<Element[]>

const format: ContentFormat<StoredElement[], unknown[]> = {
  append: (head, tail) => head.concat(tail),

  // Several times faster than `flat`.
  join (parts) {
    const content: StoredElement[] = []
    for (const part of parts) {
      for (const element of part) {
        content.push(element)
      }
    }
    return content
  },

  toValue: (content) => content.map(elementValue),

  bytes: (content) => content.reduce((sum: number, element) => sum + elementBytes(element), 0),

  write (writer, content) {
    for (const element of content) {
      writeElement(writer, element)
    }
  },

  read (reader, length) {
    const content: StoredElement[] = []
    while (content.length < length) {
      content.push(readElement(reader))
    }
    return content
  }
}

// Elements are copied before indexes are checked: copying runs the caller's getters, which could edit the array.
class Rga extends Sequence<StoredElement[], unknown[], RgaMutators> {
  readonly mutators: RgaMutators = {
    push: (value) => {
      const element = storeElement(value, 'element')
      this.splice(this.length, 0, [element], elementBytes(element))
    },
    insertAt: (index, value) => {
      const element = storeElement(value, 'element')
      checkUpTo('index', index, this.length)
      this.splice(index, 0, [element], elementBytes(element))
    },
    insertAllAt: (index, values) => {
      const { elements, bytes } = storeAll(values)
      checkUpTo('index', index, this.length)
      this.splice(index, 0, elements, bytes)
    },
    removeAt: (index, count = 1) => {
      checkRemoval(index, count, this.length)
      this.splice(index, count, [], 0)
    },
    updateAt: (index, value) => {
      const element = storeElement(value, 'element')
      checkElementIndex(index, this.length)
      this.splice(index, 1, [element], elementBytes(element))
    }
  }
}

export const rga: CrdtType<unknown[], RgaMutators, SequenceReaders, RgaChange> = (host) => new Rga(host, format)

function storeAll (values: readonly unknown[]): { elements: StoredElement[], bytes: number } {
  if (!Array.isArray(values)) {
    throw new InvalidArgumentError(`The elements to insert must be an array, not ${quote(values)}`)
  }
  const elements: StoredElement[] = []
  let bytes = 0
  for (let i = 0; i < values.length; i++) {
    elements.push(storeElement(values[i], `elements[${i}]`))
    bytes += elementBytes(elements[i])
    checkChangeSize(bytes)
  }
  return { elements, bytes }
}
