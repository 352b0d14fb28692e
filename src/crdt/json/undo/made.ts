// Undoing `(d.tags ??= []).push('mine')` must not take the tags that others have added since. So a container that has
// a name, and is a collection and not a record, stays for as long as it holds anyone else's entry.

import { Container, isRemoved } from '../state/item.ts'
import type { Lineage, Lineages } from './lineages.ts'
import type { Item } from '../state/item.ts'

/** What a container with a name held when a step made it. */
export type Shape = ReadonlyMap<Lineage, Shape | undefined>

export function containerShape (item: Item, lineages: Lineages): Shape | undefined {
  return item instanceof Container && item.name !== undefined ? new Map(item.children().map(child => [lineages.of(child), containerShape(child, lineages)])) : undefined
}

/** The items to remove in order to take back the making of `item`. `isOwn` tells what else the step has put in place. */
export function madeItems (lineage: Lineage, shape: Shape | undefined, lineages: Lineages, isOwn: (lineage: Lineage) => boolean): Item[] {
  const holdsOthers = ({ item, isShared }: Lineage, made: Shape | undefined): boolean => {
    if (made === undefined || !(item instanceof Container) || isRemoved(item)) {
      return false
    }
    const isCollection = item.isArray || isShared === true || [...made.keys()].every(child => child.item instanceof Container)
    return isCollection && item.children().map(child => lineages.of(child)).some(child => made.has(child) ? holdsOthers(child, made.get(child)) : !isOwn(child))
  }
  if (!holdsOthers(lineage, shape)) {
    return isRemoved(lineage.item) ? [] : [lineage.item]
  }
  return [...shape ?? []].flatMap(([child, inner]) => madeItems(child, inner, lineages, isOwn))
}
