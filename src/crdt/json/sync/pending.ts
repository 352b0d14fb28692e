import { Fact } from './format.ts'
import type { Container, Item, Maker } from '../state/item.ts'
import type { OrderChanges } from '../state/positions.ts'

/** A delta's magic, lengths and one replica id. */
const HEADER_BYTES = 40

/** The local changes that no delta has carried yet. They are only named here, and read from the store when one is taken. */
export class Pending {
  /** An estimate, and 0 only while nothing has been noted. */
  bytes = 0
  /** By maker, the first counter that is new. */
  readonly spans = new Map<Maker, number>()
  /** By maker, earlier counters that have been deleted. */
  readonly deleted = new Map<Maker, number[]>()
  /** The facts that have changed about other items. */
  readonly facts = new Map<Item, number>()
  readonly orders = new Map<Container, OrderChanges>()
  readonly settled = new Set<string>()
  readonly offered = new Set<string>()

  grow (bytes: number): void {
    this.bytes = Math.max(this.bytes, HEADER_BYTES) + bytes
  }

  /** The items that `maker` makes from `counter` on are new. */
  noteSpan (maker: Maker, counter: number): void {
    if (!this.spans.has(maker)) {
      this.spans.set(maker, counter)
    }
  }

  note (item: Item, facts: number, bytes: number): void {
    const noted = this.facts.get(item) ?? 0
    if ((noted & facts) !== facts) {
      this.facts.set(item, noted | facts)
    }
    this.grow(bytes)
  }

  /** Notes a change to an array's order, which the caller adds to the result. */
  orderOf (array: Container, bytes: number): OrderChanges {
    const changes = this.orders.get(array) ?? { since: new Map(), relocated: new Set() }
    this.note(array, Fact.positions, this.orders.has(array) ? bytes : bytes + 3 * HEADER_BYTES)
    this.orders.set(array, changes)
    return changes
  }

  /** `bytes` is what the item was counted for, in case it has never been sent. */
  noteDeleted (maker: Maker, counter: number, bytes: number): void {
    if (counter >= (this.spans.get(maker) ?? Infinity)) {
      this.bytes = Math.max(this.bytes - bytes, HEADER_BYTES)
    } else {
      const counters = this.deleted.get(maker) ?? []
      this.deleted.set(maker, counters)
      this.grow(counters.push(counter) === 1 ? HEADER_BYTES : 2)
    }
  }
}
