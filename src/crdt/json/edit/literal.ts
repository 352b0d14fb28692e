// A literal is a checked copy of a value that the app wants to write. Reading one runs the app's getters, and may
// throw. Writing it afterwards does neither.

import { InvalidArgumentError } from '../../../errors.ts'
import { checkChangeSize } from '../../change-size.ts'
import { elementBytes, storeElement } from '../../element/element.ts'
import { builtInClass, isScalar, MAX_ELEMENT_DEPTH } from '../../element/format.ts'
import { describeStep } from '../../element/write-value.ts'
import { stringBytes } from '../../string-bytes.ts'
import type { StoredElement } from '../../element/element.ts'
import type { Item } from '../state/item.ts'

export type Literal = StoredElement | Fields | Moved | Literal[]

/** About what an item takes in a delta, apart from its value. */
export const ITEM_BYTES = 8
const ARRAY_BYTES = 24
export const MOVE_BYTES = 40

export class Fields {
  readonly keys: string[] = []
  readonly values: Literal[] = []
  /** Whether it was empty when it was assigned, as in `d.byId ??= {}`. */
  beganEmpty = false
}

/** An item that is in the document already, and is to be moved here unless it gets a `copy`. */
export class Moved {
  readonly item: Item
  copy: Literal | undefined

  constructor (item: Item) {
    this.item = item
  }
}

/** Names a value in an error. It is only called for one. */
export type Where = () => string

/** What a draft knows of the objects that were assigned in it. */
export interface Assigned {
  /** Undefined unless `value` stands for an item. */
  moved(value: object, where: () => Where): Moved | undefined
  beganEmpty(value: object): boolean
}

/** Reads the values of one change, and refuses them if together they are too large to send. */
export class LiteralReader {
  bytes = 0
  assigned: Assigned | undefined
  readonly #isLimited: boolean
  readonly #keys = new Set<string>()
  readonly #enclosing: object[] = []
  readonly #steps: Array<string | number> = []
  #where: Where = () => ''

  constructor (isLimited = true) {
    this.#isLimited = isLimited
  }

  read (value: unknown, where: Where): Literal {
    this.#where = where
    return this.#read(value)
  }

  /** Counts a key that is written to. */
  countKey (key: string): void {
    if (!this.#keys.has(key)) {
      this.#keys.add(key)
      this.count(2 + stringBytes(key))
    }
  }

  count (bytes: number): void {
    this.bytes += bytes
    if (this.#isLimited) {
      checkChangeSize(this.bytes)
    }
  }

  #read (value: unknown): Literal {
    if (isScalar(value)) {
      this.count(ITEM_BYTES + elementBytes(value))
      return value
    }
    const moved = typeof value === 'object' ? this.assigned?.moved(value, this.#here) : undefined
    const kind = moved === undefined ? containerKind(value) : undefined
    if (kind === undefined) {
      const leaf = moved ?? this.#store(value)
      this.count(leaf instanceof Moved ? MOVE_BYTES : ITEM_BYTES + elementBytes(leaf))
      return leaf
    }
    if (this.#enclosing.includes(value as object) || this.#enclosing.push(value as object) > MAX_ELEMENT_DEPTH) {
      const problem = this.#enclosing.length > MAX_ELEMENT_DEPTH ? `is nested more than ${MAX_ELEMENT_DEPTH} levels deep` : 'is a cycle: it refers to an object that contains it'
      throw new InvalidArgumentError(`${this.#here()()} ${problem}`)
    }
    this.count(kind === 'Array' ? ITEM_BYTES + ARRAY_BYTES : ITEM_BYTES)
    const literal = kind === 'Array' ? this.#readArray(value as unknown[]) : this.#readObject(value as Record<string, unknown>)
    this.#enclosing.pop()
    return literal
  }

  #readArray (array: readonly unknown[]): Literal[] {
    const literals: Literal[] = []
    for (let index = 0, { length } = array; index < length; index++) {
      literals.push(this.#readAt(index, array[index]))
    }
    return literals
  }

  #readObject (object: Record<string, unknown>): Fields {
    const fields = new Fields()
    fields.beganEmpty = this.assigned?.beganEmpty(object) === true
    // In order here, no replica has to sort them to build a value.
    for (const key of Object.keys(object).sort()) {
      const value = object[key]
      if (value !== undefined) {
        this.countKey(key)
        fields.keys.push(key)
        fields.values.push(this.#readAt(key, value))
      }
    }
    return fields
  }

  #readAt (step: string | number, value: unknown): Literal {
    this.#steps.push(step)
    const literal = this.#read(value)
    this.#steps.pop()
    return literal
  }

  // Naming a value costs more than storing it, so a refusal is repeated with the name.
  #store (value: unknown): StoredElement {
    try {
      return storeElement(value, '')
    } catch {
      return storeElement(value, this.#here()())
    }
  }

  readonly #here = (): Where => {
    const [where, steps] = [this.#where, this.#steps.slice()]
    return () => where() + steps.map(describeStep).join('')
  }
}

/** Undefined for anything but a plain object or an array. */
export function containerKind (value: unknown): 'Object' | 'Array' | undefined {
  if (typeof value !== 'object' || value === null) {
    return undefined
  }
  const kind = Object.getPrototypeOf(value) === Object.prototype ? 'Object' : builtInClass(value)
  return kind === 'Object' || kind === 'Array' ? kind : undefined
}

export function isElement (literal: Literal | undefined): literal is StoredElement {
  return literal !== undefined && !(literal instanceof Fields || literal instanceof Moved || Array.isArray(literal))
}
