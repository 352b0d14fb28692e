// A document is a tree of items. An item is a leaf, or a container: an object or an array. It keeps its identity
// wherever it is moved. Each item is in a slot, which is a key of an object or a position of an array. Concurrent
// writes can leave several items in one slot, and the one with the latest stamp shows.

import { ItemPages } from './item-pages.ts'
import { Positions } from './positions.ts'
import type { Amount } from '../../counter/amount.ts'
import type { StoredElement } from '../../element/element.ts'
import type { Stamp } from '../../lww/stamp.ts'
import type { Text, TextChange } from '../../text.ts'

export type Item = Leaf | Container

/** An object's key, or the key of an array's position. */
export type Key = string | number

export type JsonPath = ReadonlyArray<string | number>

/** A slot, and when an item was put there. */
export interface Place {
  readonly parent: Container
  readonly key: Key
  readonly stamp: Stamp
}

/** The stamp of what `initial` gave. Every write is later. */
export const INITIAL_STAMP: Stamp = { time: 0, tick: 0 }

/** The items that one replica made. One whose counter is below `seen` and that is not here has been deleted. */
export class Maker {
  readonly id: string
  readonly items = new ItemPages<Item>()
  seen = 0

  constructor (id: string) {
    this.id = id
  }

  /** Those that have not been deleted, from the counter `start` up to `end`, in order. */
  between (start: number, end: number): Item[] {
    return this.items.filter(({ deleted }) => !deleted, start, end)
  }
}

/**
 * The id of a container that was made under a key which held no container. Replicas that do so concurrently arrive
 * at the same name, and so make one container. `ordinal` counts the containers of its kind made there before.
 */
export interface Name {
  readonly origin: Container
  readonly key: string
  readonly ordinal: number
}

abstract class BaseItem {
  /** With `counter`, the id of any item but the root and a container that has a name. */
  maker: Maker | undefined = undefined
  counter = 0
  /** With `key` and `stamp`, where the item is. Undefined while it is in no slot. */
  parent: Container | undefined = undefined
  key: Key = ''
  stamp = INITIAL_STAMP
  /** Its latest place in each container that it has been in, latest first. Undefined while that is just where it is. */
  places: readonly Place[] | undefined = undefined
  /** The next item in the same slot, which loses to this one. */
  rival: Item | undefined = undefined
  /** Deletion is final. */
  deleted = false
}

/** One replica's increments of a number. Of two, that with more `calls` is the later. */
export interface Count {
  readonly calls: number
  readonly total: Amount
}

/** What a string or a number has once it is spliced or counted on, or asked for a position. */
export interface Edits {
  leaf: Leaf
  text: Text | undefined
  readonly counts: Map<string, Count>
  /** False while the leaf's `value` is still all there is to it. */
  isEdited: boolean
  value: string | number | undefined
  /** The splices of the batch under way, for its patches. Undefined unless the batch has edited the leaf. */
  splices: TextChange[] | undefined
}

export class Leaf extends BaseItem {
  /** As it was assigned. A string is empty here once its `edits` have taken over. */
  value: StoredElement
  edits: Edits | undefined = undefined

  constructor (value: StoredElement) {
    super()
    this.value = value
  }
}

/** A container and its slots as they were just before it was deleted. */
export interface Remains {
  readonly slots: Map<Key, Item>
  readonly positions: Positions | undefined
  readonly children: ReadonlyArray<readonly [Item, Place]>
}

/** Why a container is in no slot, though it still has its content. */
export interface Trash {
  /** When it was removed, and by which replica. */
  time: number
  by: string
  /** The moved items that were inside it as its removers saw it. */
  readonly held: Set<Item>
  /** For the undo step that holds this record, once the container and those in it have been deleted. */
  remains?: Map<Container, Remains>
}

export class Container extends BaseItem {
  readonly isArray: boolean
  /** The item that shows in each slot. */
  slots: Map<Key, Item>
  positions: Positions | undefined
  name: Name | undefined = undefined
  /** The containers whose names start from this one, by `nameKey`, wherever they are now. Deleted ones stay. */
  named: Map<string, Container> | undefined = undefined
  /** How often it has been removed or brought back. It has `trash` exactly while that is odd. */
  turns = 0
  trash: Trash | undefined = undefined
  /** If this is set, so is the `value` of each container that shows below. */
  value: object | undefined = undefined
  /** For a long array: a copy of its last value, and the keys at which that is out of date. */
  lastValue: { readonly values: unknown[], readonly stale: Set<Key> } | undefined = undefined
  /** Sets that are given the key of each entry that changes. */
  watchers: Array<WeakRef<Set<Key>>> | undefined = undefined
  /** The number of the batch that made it. */
  readonly batch: number

  constructor (isArray: boolean, batch: number, reuse?: Remains) {
    super()
    this.isArray = isArray
    this.batch = batch
    this.slots = reuse?.slots ?? new Map()
    this.positions = reuse?.positions ?? (isArray ? new Positions(this.slots) : undefined)
  }

  /** The item that shows at a key of an object, or at an index of an array. */
  at (step: string | number): Item | undefined {
    if (this.positions === undefined) {
      return this.slots.get(`${step}`)
    }
    return typeof step === 'number' && step < this.slots.size ? this.slots.get(this.positions.keyAt(step)) : undefined
  }

  /** Every item in one slot, the one that shows first. */
  itemsIn (key: Key): Item[] {
    return addSlot([], this.slots.get(key))
  }

  /** Every item in every slot. */
  children (into: Item[] = []): Item[] {
    this.slots.forEach(first => addSlot(into, first))
    return into
  }
}

function addSlot (items: Item[], first: Item | undefined): Item[] {
  for (let item = first; item !== undefined; item = item.rival) {
    items.push(item)
  }
  return items
}

export function nameKey (isArray: boolean, key: string, ordinal: number): string {
  return `${isArray ? 'a' : 'o'}${ordinal} ${key}`
}

export function setName (container: Container, name: Name): void {
  container.name = name
  ;(name.origin.named ??= new Map()).set(nameKey(container.isArray, name.key, name.ordinal), container)
}

/** The same on every replica. It is slow, and only breaks ties. */
export function idOf (item: Item): string {
  let id = ''
  for (; item instanceof Container && item.name !== undefined; item = item.name.origin) {
    id += JSON.stringify(nameKey(item.isArray, item.name.key, item.name.ordinal))
  }
  return `${item.maker?.id} ${item.counter}${id}`
}

/** Where an item is, which must be in a slot. */
export function placeOf ({ parent, key, stamp }: Item): Place {
  return { parent: parent as Container, key, stamp }
}

/** The places that an item could be in, latest first. */
export function placesOf (item: Item): readonly Place[] {
  return (item.places ?? (item.parent === undefined ? [] : [placeOf(item)])).filter(({ parent }) => !parent.deleted)
}

export function isShown (item: Item): boolean {
  return item.parent?.slots.get(item.key) === item
}

export function isRemoved (item: Item): boolean {
  return item.deleted || (item instanceof Container && item.trash !== undefined)
}

/** The root, or else the removed or homeless item that this one is in. */
export function topOf (item: Item): Item {
  while (item.parent !== undefined) {
    item = item.parent
  }
  return item
}

/** An item and all below it, parents first. */
export function subtreeOf (item: Item): Item[] {
  const items = [item]
  for (const next of items) {
    if (next instanceof Container) {
      next.children(items)
    }
  }
  return items
}

/** Undefined if the item is not part of the value, or is within one of `except`. */
export function pathOf (root: Container, item: Item, except?: ReadonlySet<Item>): JsonPath | undefined {
  const path: Array<string | number> = []
  for (; item.parent !== undefined; item = item.parent) {
    if (!isShown(item) || except?.has(item) === true) {
      return undefined
    }
    path.push(item.parent.positions?.indexOf(item.key as number) ?? item.key)
  }
  return item === root ? path.reverse() : undefined
}
