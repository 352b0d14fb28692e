import type { Item, Place } from '../state/item.ts'

/** An item, and the copies that have stood for it since. */
export interface Lineage {
  item: Item
  /** Whether it is a container that others are expected to fill: it was made empty, or by several replicas. */
  isShared?: boolean
}

export class Lineages {
  readonly #byItem = new WeakMap<Item, Lineage>()

  of (item: Item): Lineage {
    const lineage = this.#byItem.get(item) ?? { item }
    this.#byItem.set(item, lineage)
    return lineage
  }

  /** `copy` stands for `item` from now on. */
  follow (item: Item, copy: Item): void {
    this.#byItem.set(copy, Object.assign(this.of(item), { item: copy }))
  }

  /** The same slot, in whatever stands for its container now. */
  now (place: Place): Place {
    const parent = this.#byItem.get(place.parent)?.item ?? place.parent
    return parent === place.parent ? place : { ...place, parent: parent as Place['parent'] }
  }
}
