// Every local change goes through here. Each step changes the store, is noted for the next delta, and is told to undo.
// Nothing here checks arguments, or throws.

import { elementBytes } from '../../element/element.ts'
import { compareStamps, stampAfter } from '../../lww/stamp.ts'
import { Container, isShown, Leaf, pathOf, placeOf, placesOf, subtreeOf } from '../state/item.ts'
import { moverId } from '../state/relocations.ts'
import { Fact, MAX_TIME, WHOLE } from '../sync/format.ts'
import { Pending } from '../sync/pending.ts'
import { build, number } from './build.ts'
import { Fields, ITEM_BYTES, MOVE_BYTES, Moved } from './literal.ts'
import type { Builder } from './build.ts'
import type { Defaults } from './defaults.ts'
import type { Literal } from './literal.ts'
import type { Plan } from './plan.ts'
import type { Amount } from '../../counter/amount.ts'
import type { Stamp } from '../../lww/stamp.ts'
import type { Text } from '../../text.ts'
import type { Item, Key, Maker, Place, Remains } from '../state/item.ts'
import type { Positions } from '../state/positions.ts'
import type { Store } from '../state/store.ts'

/** What the editor tells undo, while a manager follows the document. */
export interface EditorObserver {
  /** An item has been made, moved, removed or brought back. `before` is undefined if it was nowhere. */
  placed(item: Item, before: Place | undefined): void
  relocated(array: Container, slot: number, from: number): void
  beganEmpty(container: Container): void
  willCount(leaf: Leaf): void
}

export class Editor {
  pending = new Pending()
  readonly store: Store
  /** The containers that the batch under way has put in the trash. */
  readonly trashed: Container[] = []
  readonly #defaults: Defaults
  readonly #observer: () => EditorObserver | undefined
  #clock: Stamp | undefined

  constructor (store: Store, defaults: Defaults, observer: () => EditorObserver | undefined) {
    this.store = store
    this.#defaults = defaults
    this.#observer = observer
  }

  /** The time of the batch under way, or of the last. */
  get now (): Stamp {
    return (this.#clock ??= { time: Math.min(Math.max(Math.floor(this.store.host.now()) || 1, 1), MAX_TIME), tick: 0 })
  }

  /** Starts a batch that will change the structure. */
  begin (): void {
    const { placement, root } = this.store
    this.#clock = undefined
    // A move that has given way would otherwise take effect when this batch clears its obstacle.
    for (const item of placement.displaced.size === 0 ? [] : [...placement.displaced.keys()].filter(item => pathOf(root, item) !== undefined)) {
      this.place(item, item.parent as Container, item.key, 0)
    }
  }

  /** Sends this replica's `initial` values. */
  offer (): void {
    for (const [key, element] of this.#defaults.unoffered) {
      this.#defaults.offer(key, element)
      this.pending.offered.add(key)
      this.pending.grow(elementBytes(key) + elementBytes(element))
    }
  }

  /** `bytes` is the size of the plan's literals. */
  carryOut ({ assignments, insertions, leaving, moved }: Plan, bytes: number): void {
    const builder: Builder = {
      store: this.store,
      maker: this.#maker(),
      named: (container, literal) => {
        this.pending.note(container, WHOLE, 0)
        if (literal instanceof Fields && literal.beganEmpty) {
          this.#observer()?.beganEmpty(container)
        }
      },
      move: (item, { parent, key }) => {
        leaving.delete(item)
        this.move(item, parent, key, this.now.time)
      }
    }
    const put = (literal: Literal, parent: Container, key: Key, mayName: boolean): void => {
      const shown = parent.slots.get(key)
      const stamp = shown === undefined || compareStamps(this.now, shown.stamp) > 0 ? this.now : stampAfter(shown.stamp, this.now.time)
      const item = build(builder, literal, { parent, key, stamp }, mayName && !(shown instanceof Container))
      if (item !== undefined) {
        this.#observer()?.placed(item, undefined)
      }
    }
    this.pending.grow(bytes)
    // All at the start, because the way up from a slot may run into a cycle until the last move has been made.
    assignments.forEach(({ container, key }) => { this.#own(container, key) })
    insertions.forEach(({ array }) => { this.#own(array, 0) })
    leaving.forEach(({ parent, key }) => { this.#own(parent as Container, key) })
    moved.forEach(({ parent, key }) => { this.#own(parent as Container, key) })
    assignments.forEach(({ container, key, literal }) => { put(literal, container, key, !container.isArray) })
    for (const { array, after, literals } of insertions) {
      const slotOf = (literal: Literal): number | undefined => {
        const item = literal instanceof Moved && literal.copy === undefined ? literal.item : undefined
        return item?.parent === array && isShown(item) ? item.key as number : undefined
      }
      let previous = after
      for (let start = 0, end = 1; start < literals.length; start = end++) {
        const slot = slotOf(literals[start])
        while (slotOf(literals[start]) === undefined && end < literals.length && slotOf(literals[end]) === undefined) {
          end++
        }
        const first = this.#insertPositions(array, previous, end - start, slot !== undefined)
        if (slot === undefined) {
          literals.slice(start, end).forEach((literal, offset) => { put(literal, array, first + offset, false) })
        } else {
          leaving.delete((literals[start] as Moved).item)
          this.relocate(array, slot, first, this.now.time)
        }
        previous = first + end - start - 1
      }
    }
    leaving.forEach(item => { this.remove(item) })
  }

  /** With a `time` of 0, the move beats all that this replica has seen and no more. */
  move (item: Item, parent: Container, key: Key, time: number): void {
    const before = item.parent && placeOf(item)
    this.place(item, parent, key, time)
    this.#observer()?.placed(item, before)
  }

  /** Moves a slot within its array. `time` is as for `move`. */
  relocate (array: Container, slot: number, position: number, time: number): void {
    const positions = array.positions as Positions
    const from = positions.positionOf(slot)
    this.store.tree.willRelocate(array, slot)
    positions.relocate(slot, position, time)
    this.pending.orderOf(array, 2 * ITEM_BYTES).relocated.add(slot)
    this.#observer()?.relocated(array, slot, from)
  }

  remove (item: Item): void {
    const before = placeOf(item)
    if (item instanceof Container) {
      const held = new Set(subtreeOf(item).filter(inner => inner !== item && inner.places !== undefined))
      this.store.setTrash(item, item.turns + 1, { time: this.now.time, by: this.store.host.replicaId, held })
      this.trashed.push(item)
      this.pending.note(item, Fact.turns, (1 + held.size) * MOVE_BYTES)
    } else {
      this.delete([item])
    }
    this.#observer()?.placed(item, before)
  }

  /** Deletes items for good. */
  delete (items: readonly Item[]): void {
    for (const item of items) {
      const { maker, counter } = item
      const bytes = item instanceof Leaf ? ITEM_BYTES + elementBytes(item.value) : 0
      maker === undefined ? this.pending.note(item, Fact.deleted, MOVE_BYTES + elementBytes((item as Container).name?.key ?? '')) : this.pending.noteDeleted(maker, counter, bytes)
    }
    this.store.delete(items)
  }

  /** Takes a container out of the trash. */
  restore (container: Container): void {
    this.store.setTrash(container, container.turns + 1, undefined)
    this.pending.note(container, Fact.turns, MOVE_BYTES)
  }

  /** Makes a new item like one that has been deleted. It takes over the other's increments, characters or positions. */
  remake (item: Item, place: Place, remains: Remains | undefined, bytes: number): Item {
    const copy = item instanceof Leaf ? new Leaf(item.value) : new Container(item.isArray, this.store.tree.batch, remains)
    if (item instanceof Leaf && item.edits !== undefined) {
      (copy as Leaf).edits = Object.assign(item.edits, { leaf: copy })
    }
    number(copy, this.#maker())
    this.store.placement.put(copy, place)
    this.pending.grow(bytes)
    return copy
  }

  /** `edit` makes local changes to the string's sequence. */
  editText (leaf: Leaf, edit: (text: Text) => void): void {
    const text = this.store.textOf(leaf)
    const bytes = text.pendingBytes
    this.#own(leaf.parent as Container, leaf.key)
    this.store.willEdit(leaf)
    edit(text)
    this.pending.note(leaf, Fact.text, text.pendingBytes - bytes + (bytes === 0 ? MOVE_BYTES : 0))
  }

  /** Sets the sum of this replica's increments of a number. */
  count (leaf: Leaf, total: Amount): void {
    const { replicaId } = this.store.host
    this.#own(leaf.parent as Container, leaf.key)
    this.#observer()?.willCount(leaf)
    const { counts } = this.store.willEdit(leaf)
    counts.set(replicaId, { calls: (counts.get(replicaId)?.calls ?? 0) + 1, total })
    this.pending.note(leaf, Fact.counts, this.pending.facts.has(leaf) ? 1 : 2 * MOVE_BYTES)
  }

  #maker (): Maker {
    const maker = this.store.maker(this.store.host.replicaId)
    this.pending.noteSpan(maker, maker.seen)
    return maker
  }

  /** As `move`, but not told to undo. */
  place (item: Item, parent: Container, key: Key, time: number): void {
    const [own, shown] = [placesOf(item).at(0)?.stamp, parent.slots.get(key)?.stamp]
    const latest = own === undefined || (shown !== undefined && compareStamps(shown, own) > 0) ? shown : own
    this.store.placement.add(item, { parent, key, stamp: stampAfter(latest, time) })
    this.pending.note(item, Fact.places, (item.places?.length ?? 1) * MOVE_BYTES)
  }

  #insertPositions (array: Container, after: number | undefined, count: number, isMove: boolean): number {
    const replica = isMove ? moverId(this.store.host.replicaId) : this.store.host.replicaId
    const positions = array.positions as Positions
    const { since } = this.pending.orderOf(array, ITEM_BYTES)
    since.set(replica, since.get(replica) ?? positions.countFrom(replica))
    return positions.insert(replica, after, count)
  }

  /** Settles the top-level key above a slot that is about to change. Undo only goes where a change has been before. */
  #own (container: Container, key: Key): void {
    const defaults = this.#defaults
    for (; defaults.shown.size > 0 && container.parent !== undefined; container = container.parent) {
      key = container.key
    }
    if (container !== this.store.root || defaults.settled.has(key as string)) {
      return
    }
    const shown = defaults.shown.get(key as string)
    if (shown !== undefined) {
      defaults.register(key as string, true)
      this.pending.noteSpan(shown.maker, 0)
      shown.named.forEach(named => { this.pending.note(named, WHOLE, 0) })
    }
    defaults.settle(key as string)
    this.pending.settled.add(key as string)
    this.pending.grow(elementBytes(key) + (shown?.bytes ?? 0))
  }
}
