import { Container, Leaf, nameKey, setName } from '../state/item.ts'
import { Fields, isElement, Moved } from './literal.ts'
import type { Literal } from './literal.ts'
import type { Item, Maker, Place } from '../state/item.ts'
import type { Store } from '../state/store.ts'

export interface Builder {
  readonly store: Store
  readonly maker: Maker
  /** A container has been made with a name. */
  named(container: Container, literal: Literal): void
  move(item: Item, place: Place): void
}

/**
 * Makes the items of a literal, and returns the outermost, or undefined if that was only moved. With `mayName`, a
 * container there gets a name, as do those under its keys, so that it merges with any made there concurrently.
 */
export function build (builder: Builder, literal: Literal, place: Place, mayName: boolean): Item | undefined {
  if (literal instanceof Moved) {
    if (literal.copy !== undefined) {
      return build(builder, literal.copy, place, mayName)
    }
    builder.move(literal.item, place)
    return undefined
  }
  const { store, maker } = builder
  const item = isElement(literal) ? new Leaf(literal) : new Container(Array.isArray(literal), store.tree.batch)
  if (mayName && item instanceof Container) {
    setName(item, { origin: place.parent, key: place.key as string, ordinal: freeOrdinal(place, item.isArray) })
    builder.named(item, literal)
  } else {
    number(item, maker)
  }
  store.placement.put(item, place)
  const { stamp } = place
  if (literal instanceof Fields) {
    literal.keys.forEach((key, index) => build(builder, literal.values[index], { parent: item as Container, key, stamp }, mayName))
  } else if (Array.isArray(literal) && literal.length > 0) {
    const first = (item as Container).positions?.insert(maker.id, undefined, literal.length) as number
    literal.forEach((element, index) => build(builder, element, { parent: item as Container, key: first + index, stamp }, false))
  }
  return item
}

/** Gives a new item the next id of its maker. */
export function number (item: Item, maker: Maker): void {
  item.maker = maker
  item.counter = maker.seen++
  maker.items.add(item)
}

// The ordinals in use run from 0 without a gap, and one key may have had very many.
function freeOrdinal ({ parent: { named }, key }: Place, isArray: boolean): number {
  const isUsed = (ordinal: number): boolean => named?.has(nameKey(isArray, key as string, ordinal)) === true
  let used = -1
  let free = 0
  while (isUsed(free)) {
    used = free
    free = 2 * free + 1
  }
  while (free - used > 1) {
    const middle = Math.floor((used + free) / 2)
    isUsed(middle) ? used = middle : free = middle
  }
  return free
}
