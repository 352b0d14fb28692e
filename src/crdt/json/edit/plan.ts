import type { Literal } from './literal.ts'
import type { Container, Item, Key } from '../state/item.ts'

/** The structural edits of one call. It has been checked, so carrying it out cannot fail. */
export class Plan {
  readonly assignments: Array<{ readonly container: Container, readonly key: Key, readonly literal: Literal }> = []
  readonly insertions: Array<{ readonly array: Container, readonly after: number | undefined, readonly literals: Literal[] }> = []
  /** These are removed at the end, unless the plan has moved them. */
  readonly leaving = new Set<Item>()
  /** Items that are moved out of a container that is leaving. */
  readonly moved: Item[] = []

  get isEmpty (): boolean {
    return this.assignments.length + this.insertions.length + this.leaving.size === 0
  }

  /** With `undefined`, it empties the slot. */
  assign (container: Container, key: Key, literal: Literal | undefined): void {
    this.#leave(container.slots.get(key))
    if (literal !== undefined) {
      this.assignments.push({ container, key, literal })
    }
  }

  /** Keeps the item that shows in a slot, and drops its conflicts. */
  confirm (item: Item): void {
    this.#leave(item.rival)
  }

  /** `after` is a slot, which counts as where it is now, or undefined for the start. */
  insert (array: Container, after: number | undefined, literals: Literal[]): void {
    if (literals.length > 0) {
      this.insertions.push({ array, after: after === undefined ? after : array.positions?.positionOf(after), literals })
    }
  }

  #leave (first: Item | undefined): void {
    for (let item = first; item !== undefined; item = item.rival) {
      this.leaving.add(item)
    }
  }
}
