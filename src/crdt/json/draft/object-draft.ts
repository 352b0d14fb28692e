import { isScalar } from '../../element/format.ts'
import { Leaf } from '../state/item.ts'
import { sortedSlots } from '../state/value.ts'
import { Draft, inspectable, isFrozen, thaw } from './drafts.ts'
import type { Drafts } from './drafts.ts'
import type { Container } from '../state/item.ts'

const TARGET = inspectable({})

export class ObjectDraft extends Draft {
  /** What has been assigned, with `undefined` for a key that has been deleted. */
  changes: Map<string, unknown> | undefined

  constructor (drafts: Drafts, container: Container) {
    super(drafts, container, TARGET)
  }

  get isChanged (): boolean {
    return this.changes !== undefined
  }

  protected read (key: string): unknown {
    const isAssigned = this.changes?.has(key) === true
    const item = isAssigned ? undefined : this.container.slots.get(key)
    const value = item === undefined ? this.changes?.get(key) : this.drafts.read(item)
    if (item instanceof Leaf ? !isScalar(value) : isAssigned && isFrozen(value)) {
      this.write(key, isAssigned ? thaw(value) : value)
      return this.changes?.get(key)
    }
    return value
  }

  protected write (key: string, value: unknown): void {
    (this.changes ??= new Map()).set(key, value)
  }

  protected contains (key: string): boolean {
    return this.changes?.has(key) === true ? this.changes.get(key) !== undefined : this.container.slots.has(key)
  }

  protected keys (): string[] {
    const keys = new Set([...sortedSlots(this.container).keys() as Iterable<string>, ...this.changes?.keys() ?? []])
    return [...keys].filter(key => this.contains(key))
  }
}
