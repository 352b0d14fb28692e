// A draft stands for one container during one call of `change`. It reads through to the document, and keeps what is
// written to it to itself. What the app assigns is kept as it is, so objects are shared just as in plain JavaScript.

import { InvalidArgumentError, quote } from '../../../errors.ts'
import { elementValue } from '../../element/element.ts'
import { isScalar } from '../../element/format.ts'
import { decodeValue } from '../../element/read-value.ts'
import { encodeValue } from '../../element/write-value.ts'
import { containerKind } from '../edit/literal.ts'
import { describePath } from '../path.ts'
import { Container, pathOf } from '../state/item.ts'
import { valueOf } from '../state/value.ts'
import type { Item } from '../state/item.ts'

const DRAFT = Symbol('draft')

/** The drafts of one call. */
export class Drafts {
  isOpen = true
  readonly all = new Map<Container, Draft>()
  /** The plain objects that had no keys when they were assigned. */
  readonly beganEmpty = new Set<unknown>()
  readonly #root: Container
  readonly #create: (drafts: Drafts, container: Container) => Draft

  constructor (root: Container, create: (drafts: Drafts, container: Container) => Draft) {
    this.#root = root
    this.#create = create
  }

  /** What the app gets for an item. A `Date`, `Set`, `Map` or bytes is a copy, which is written back if it changes. */
  read (item: Item): unknown {
    if (item instanceof Container) {
      const draft = this.all.get(item) ?? this.#create(this, item)
      this.all.set(item, draft)
      return draft.proxy
    }
    return isScalar(item.value) ? valueOf(item) : thaw(elementValue(item.value))
  }

  /** The draft behind a value, if it is one of these. */
  find (value: object): Draft | undefined {
    const draft = (value as { [DRAFT]?: Draft })[DRAFT]
    return draft?.drafts === this ? draft : undefined
  }

  /** Names a place in an error, by where its container was when the call began. */
  describe (container: Container, ...steps: Array<string | number>): string {
    return describePath([...pathOf(this.#root, container) ?? [], ...steps], 'draft')
  }
}

export abstract class Draft implements ProxyHandler<object> {
  readonly drafts: Drafts
  readonly container: Container
  readonly proxy: object
  /** Whether the app has gone through its entries, and so may have built its replacement from them. */
  wasListed = false

  /** Nothing is ever written to `target`. */
  constructor (drafts: Drafts, container: Container, target: object) {
    this.drafts = drafts
    this.container = container
    this.proxy = new Proxy(target, this)
  }

  abstract get isChanged (): boolean

  /** Undefined if there is no such entry. */
  protected abstract read (key: string): unknown

  /** With `undefined`, it deletes the entry. */
  protected abstract write (key: string, value: unknown): void

  protected abstract contains (key: string): boolean

  protected abstract keys (): string[]

  get (target: object, key: string | symbol): unknown {
    if (key === DRAFT) {
      return this
    }
    this.checkOpen()
    const value = typeof key === 'string' ? this.read(key) : undefined
    return value === undefined && key !== '__proto__' ? target[key as never] : value
  }

  set (_target: object, key: string | symbol, value: unknown): boolean {
    this.checkOpen()
    if (typeof key === 'symbol') {
      throw new InvalidArgumentError(`${this.drafts.describe(this.container)} cannot have the key ${quote(key)}, which is a symbol`)
    }
    if (containerKind(value) === 'Object' && this.drafts.find(value as object) === undefined && Object.keys(value as object).length === 0) {
      this.drafts.beganEmpty.add(value)
    }
    this.write(key, value)
    return true
  }

  deleteProperty (target: object, key: string | symbol): boolean {
    return this.set(target, key, undefined)
  }

  defineProperty (target: object, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    return 'value' in descriptor && descriptor.configurable !== false && this.set(target, key, descriptor.value)
  }

  has (target: object, key: string | symbol): boolean {
    this.checkOpen()
    return (typeof key === 'string' && this.contains(key)) || key in target
  }

  ownKeys (): string[] {
    this.checkOpen()
    this.wasListed = true
    return this.keys()
  }

  getOwnPropertyDescriptor (target: object, key: string | symbol): PropertyDescriptor | undefined {
    this.checkOpen()
    const isLength = key === 'length' && Array.isArray(target)
    return typeof key === 'string' && this.contains(key) ? { value: this.read(key), writable: true, enumerable: !isLength, configurable: !isLength } : undefined
  }

  preventExtensions (): boolean {
    return false
  }

  setPrototypeOf (): boolean {
    return false
  }

  protected checkOpen (): void {
    if (!this.drafts.isOpen) {
      throw new InvalidArgumentError('A draft was used after its change had ended. Read with get() or value(), and edit within another change')
    }
  }
}

/** Has Node print a draft's content, where it would print the empty target. */
export function inspectable<Target extends object> (target: Target): Target {
  return Object.defineProperty(target, Symbol.for('nodejs.util.inspect.custom'), {
    configurable: true,
    value (this: { [DRAFT]: Draft }) {
      return this[DRAFT].drafts.isOpen ? Object.assign(Array.isArray(this) ? [] : {}, this) : '[draft of an ended change]'
    }
  })
}

/** A part of the frozen value that was assigned becomes a copy when it is read, so that it can be edited. */
export function isFrozen (value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.isFrozen(value)
}

export function thaw (value: unknown): unknown {
  return decodeValue(encodeValue(value, 'value'))
}
