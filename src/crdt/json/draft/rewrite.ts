// A rewrite says what a container, or a stretch of an array, is to hold. This turns rewrites into the fewest edits.

import { compareElements } from '../../lww/compare-elements.ts'
import { isElement, Moved } from '../edit/literal.ts'
import { Leaf } from '../state/item.ts'
import { valueOf } from '../state/value.ts'
import type { Scalar } from '../../element/format.ts'
import type { Literal } from '../edit/literal.ts'
import type { Plan } from '../edit/plan.ts'
import type { Container, Item } from '../state/item.ts'

/** With `old` alone, that item stays. With `literal` too, it is overwritten. With a key and neither, the key is deleted. */
export interface Entry {
  /** In an object. */
  readonly key?: string
  old: Item | undefined
  literal: Literal | undefined
}

export interface Rewrite {
  readonly container: Container
  readonly entries: Entry[]
  /** In an array: the index at which the stretch starts, and its items. */
  readonly start: number
  readonly olds: readonly Item[]
  /** Whether the app assigned a new container that it had built from this one, and did not edit this one. */
  readonly isRebuilt: boolean
}

/** Whether writing `literal` over `old` would leave the value as it is. */
export function isSame (old: Item | undefined, literal: Literal | undefined): boolean {
  if (literal instanceof Moved) {
    return literal.item === old
  }
  return old instanceof Leaf && isElement(literal) && compareElements(old.edits?.isEdited === true ? valueOf(old) as Scalar : old.value, literal) === 0
}

export function planObject (plan: Plan, rewrite: Rewrite): void {
  for (const entry of rewrite.entries) {
    if (entry.literal === undefined ? entry.old === undefined : !keeps(plan, rewrite, entry)) {
      plan.assign(rewrite.container, entry.key as string, entry.literal)
    }
  }
}

export function planArray (plan: Plan, rewrite: Rewrite): void {
  const { container, entries, olds, start } = rewrite
  const indexes = new Map(olds.map((item, index) => [item, index]))
  if (olds.length > 0) {
    recogniseOlds(plan, rewrite, indexes)
  }
  const staying = longestRising(entries.map(({ old }) => old === undefined ? -1 : indexes.get(old) as number))
  let after = start === 0 ? undefined : container.positions?.keyAt(start - 1)
  let run: Literal[] = []
  entries.forEach(({ old, literal }, index) => {
    if (old === undefined || !staying.has(index)) {
      run.push(literal === undefined ? new Moved(old as Item) : literal)
      return
    }
    plan.insert(container, after, run)
    run = []
    after = old.key as number
    indexes.delete(old)
    if (literal !== undefined) {
      plan.assign(container, after, literal)
    }
  })
  plan.insert(container, after, run)
  indexes.forEach((_, { key }) => { plan.assign(container, key, undefined) })
}

/** A scalar that leaves an array and is inserted in that one, or as a string in any, is taken to have been moved. */
export function recogniseMovedLeaves (plan: Plan): void {
  const leaving = new Map<unknown, Leaf[]>()
  const overwritten = new Set(plan.assignments.map(({ container, key }) => container.slots.get(key)))
  const moved = new Set(plan.insertions.flatMap(({ literals }) => literals.map(literal => literal instanceof Moved && literal.item)))
  for (const item of plan.leaving) {
    if (item instanceof Leaf && item.parent?.isArray === true && item.parent.slots.get(item.key) === item && !overwritten.has(item) && !moved.has(item)) {
      addByValue(leaving, item)
    }
  }
  for (const { array, literals } of leaving.size === 0 ? [] : plan.insertions) {
    literals.forEach((literal, index) => {
      const item = takeByValue(leaving, literal, ({ parent }) => parent === array || (typeof literal === 'string' && literal !== ''))
      literals[index] = item === undefined ? literal : new Moved(item)
    })
  }
}

// Assigning the value that a slot shows changes nothing, but says that the app has chosen it over its conflicts.
function keeps (plan: Plan, { isRebuilt }: Rewrite, { old, literal }: Entry): boolean {
  const isKept = old !== undefined && isSame(old, literal) && !(literal instanceof Moved && literal.copy !== undefined)
  if (isKept && !isRebuilt && (literal instanceof Moved || typeof literal !== 'object' || literal === null)) {
    plan.confirm(old)
  }
  return isKept
}

function recogniseOlds (plan: Plan, rewrite: Rewrite, indexes: ReadonlyMap<Item, number>): void {
  const { entries, olds, isRebuilt } = rewrite
  for (const entry of entries) {
    const { literal } = entry
    if (keeps(plan, rewrite, entry)) {
      entry.literal = undefined
    } else if (literal instanceof Moved && literal.copy === undefined) {
      Object.assign(entry, indexes.has(literal.item) ? { old: literal.item, literal: undefined } : { old: undefined })
    }
  }
  const taken = new Set(entries.map(({ old }) => old))
  const spare = new Map<unknown, Leaf[]>()
  olds.forEach(old => old instanceof Leaf && !taken.has(old) && addByValue(spare, old))
  const take = (entry: Entry, old: Item | undefined, literal?: Literal): unknown => old && taken.add(Object.assign(entry, { old, literal }).old)
  const news = (): Array<[number, Entry]> => [...entries.entries()].filter(([, { old, literal }]) => old === undefined && isElement(literal))
  const spareAt = (index: number): Item | undefined => isRebuilt && olds.length === entries.length && olds[index] instanceof Leaf && !taken.has(olds[index]) ? olds[index] : undefined
  news().forEach(([index, entry]) => isSame(spareAt(index), entry.literal) && take(entry, olds[index]))
  news().forEach(([, entry]) => take(entry, takeByValue(spare, entry.literal as Literal, old => !taken.has(old))))
  news().forEach(([index, entry]) => take(entry, spareAt(index), entry.literal))
}

function addByValue (leaves: Map<unknown, Leaf[]>, leaf: Leaf): void {
  const value = typeof leaf.value === 'object' && leaf.value !== null ? leaf.value.bytes.join() : valueOf(leaf)
  const alike = leaves.get(value)
  alike === undefined ? leaves.set(value, [leaf]) : alike.push(leaf)
}

function takeByValue (leaves: Map<unknown, Leaf[]>, literal: Literal, fits: (leaf: Leaf) => boolean): Leaf | undefined {
  const alike = isElement(literal) ? leaves.get(typeof literal === 'object' && literal !== null ? literal.bytes.join() : literal) : undefined
  for (let leaf = alike?.shift(); leaf !== undefined; leaf = alike?.shift()) {
    if (isSame(leaf, literal) && fits(leaf)) {
      return leaf
    }
  }
  return undefined
}

/** The places of a longest strictly rising subsequence of the numbers that are not negative. */
function longestRising (numbers: readonly number[]): Set<number> {
  const ends: number[] = []
  const previous: Array<number | undefined> = []
  numbers.forEach((number, place) => {
    let [low, high] = [0, number < 0 ? 0 : ends.length]
    while (low < high) {
      const middle = (low + high) >>> 1
      numbers[ends[middle]] < number ? low = middle + 1 : high = middle
    }
    previous.push(low === 0 ? undefined : ends[low - 1])
    if (number >= 0) {
      ends[low] = place
    }
  })
  const places = new Set<number>()
  for (let place = ends.at(-1); place !== undefined; place = previous[place]) {
    places.add(place)
  }
  return places
}
