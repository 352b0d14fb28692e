// Values are frozen and cached, so that whatever has not changed is the identical object in the next one.
// Nothing here recurses, because concurrent moves can make a document of any depth.

import { add, toAmount, toNumber } from '../../counter/amount.ts'
import { elementValue } from '../../element/element.ts'
import { isScalar } from '../../element/format.ts'
import { freeze } from '../../element/freeze.ts'
import { Container, isShown } from './item.ts'
import type { Edits, Item, Key, Leaf } from './item.ts'
import type { Amount } from '../../counter/amount.ts'

/** Copying an array this long is much quicker than asking each of its items again. */
const LONG_ARRAY = 64

export function valueOf (item: Item): unknown {
  if (!(item instanceof Container)) {
    return leafValue(item)
  }
  if (item.value === undefined) {
    const due = [item]
    const addIfDue = (child: Item | undefined): unknown => child instanceof Container && child.value === undefined && due.push(child)
    for (const { lastValue, slots } of due) {
      lastValue === undefined ? slots.forEach(addIfDue) : lastValue.stale.forEach(key => addIfDue(slots.get(key)))
    }
    for (const container of due.reverse()) {
      container.value = Object.freeze(container.isArray ? arrayValue(container) : objectValue(container))
    }
  }
  return item.value
}

/** Returns the watchers that are still alive. */
function tell (watchers: Array<WeakRef<Set<Key>>>, key: Key): Array<WeakRef<Set<Key>>> {
  return watchers.filter(watcher => watcher.deref()?.add(key))
}

/** To be called when a slot shows something else, or what it shows has changed. */
export function invalidate (container: Container, key: Key): void {
  for (;;) {
    container.lastValue?.stale.add(key)
    container.watchers &&= tell(container.watchers, key)
    const hadValue = container.value !== undefined
    container.value = undefined
    if (!hadValue || !isShown(container)) {
      return
    }
    key = container.key
    container = container.parent as Container
  }
}

/** The exact value of a finite number and its increments. */
export function amountOf ({ value, edits }: Leaf): Amount {
  return [...edits?.counts.values() ?? []].reduce((sum, { total }) => add(sum, total), toAmount(value as number))
}

function leafValue (leaf: Leaf): unknown {
  if (leaf.edits?.isEdited === true) {
    const edits: Edits = leaf.edits
    return (edits.value ??= edits.text?.value() ?? toNumber(amountOf(leaf)))
  }
  return isScalar(leaf.value) ? leaf.value : freeze(elementValue(leaf.value))
}

function arrayValue (array: Container): unknown[] {
  const { slots, positions, lastValue } = array
  if (lastValue !== undefined) {
    lastValue.stale.forEach(key => { lastValue.values[positions?.indexOf(key as number) as number] = valueOf(slots.get(key) as Item) })
    lastValue.stale.clear()
    return lastValue.values.slice()
  }
  const values = positions?.keys().map(key => valueOf(slots.get(key) as Item)) ?? []
  array.lastValue = values.length < LONG_ARRAY ? undefined : { values: values.slice(), stale: new Set() }
  return values
}

function objectValue (object: Container): object {
  const value: Record<string, unknown> = {}
  sortedSlots(object).forEach((item, key) => {
    if (key === '__proto__') {
      Object.defineProperty(value, key, { value: valueOf(item), enumerable: true })
    } else {
      value[key] = valueOf(item)
    }
  })
  return value
}

/** Leaves the slots of an object in the order of their keys, which makes the next sort about linear. */
export function sortedSlots (object: Container): ReadonlyMap<Key, Item> {
  let previous: Key = ''
  for (const key of object.slots.keys()) {
    if (key < previous) {
      return (object.slots = new Map([...object.slots].sort(([a], [b]) => a < b ? -1 : 1)))
    }
    previous = key
  }
  return object.slots
}
