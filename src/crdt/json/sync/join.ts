// Takes in another replica's delta or state. Planning checks it against the store and changes nothing that shows,
// and carrying it out cannot fail. Every fact joins by a maximum or a union, so order and repetition do not matter.

import { ImpersonationError } from '../../../errors.ts'
import { Container, Leaf, Maker, nameKey, setName } from '../state/item.ts'
import { isMoverId } from '../state/relocations.ts'
import { check } from './decode.ts'
import { Fact, INITIAL_PREFIX, Kind } from './format.ts'
import type { MoreFacts, Row, Section, Update } from './decode.ts'
import type { Item } from '../state/item.ts'
import type { PositionsPlan } from '../state/positions.ts'
import type { Store } from '../state/store.ts'

export interface Source {
  readonly isDelta: boolean
  /** The replica that signed the delta. */
  readonly from?: string
}

export class Join {
  /** The top-level keys that the update writes to, whether or not it says so. */
  readonly settled: Set<string>
  readonly #store: Store
  readonly #update: Update
  readonly #source: Source
  /** By row number. Undefined for an item that has been deleted and forgotten. */
  readonly #items: Array<Item | undefined>
  readonly #isNew = [false]
  readonly #makers: Maker[] = []
  readonly #deleted = new Set<Item>()
  readonly #positions = new Map<Container, PositionsPlan>()
  /** These come first, and give new items their ids. */
  readonly #namings: Array<() => void> = []
  readonly #steps: Array<() => void> = []

  /** Throws `InvalidDataError` unless the update can be taken in. */
  constructor (store: Store, update: Update, source: Source) {
    this.settled = new Set(update.settled)
    this.#store = store
    this.#update = update
    this.#source = source
    this.#items = [store.root]
    update.sections.forEach(section => { this.#planSection(section) })
    this.#planNames()
    update.rows.forEach(({ more }, index) => { more && this.#planFacts(index + 1, more) })
    update.rows.forEach(row => { this.#checkPlaces(row) })
  }

  carryOut (): void {
    const store = this.#store
    const deleted = [...this.#deleted]
    store.keepRemains(deleted)
    this.#makers.forEach((maker, index) => {
      maker.seen = Math.max(maker.seen, this.#update.sections[index].end)
      store.makers.set(maker.id, maker)
    })
    this.#items.forEach((item, number) => this.#isNew[number] && item?.maker?.items.add(item))
    this.#namings.forEach(step => { step() })
    this.#positions.forEach((plan, array) => { plan.carryOut(slot => { store.tree.willRelocate(array, slot) }) })
    this.#steps.forEach(step => { step() })
    this.#update.rows.forEach((row, index) => { this.#place(index + 1, row) })
    store.delete(deleted)
  }

  #planSection ({ id, start, end, deleted, rows }: Section): void {
    const { from } = this.#source
    const maker = this.#store.makers.get(id) ?? new Maker(id)
    if (from !== undefined && id !== from && end > start && !id.startsWith(INITIAL_PREFIX)) {
      throw new ImpersonationError(`Writer ${from} made items in the name of another`)
    }
    const last = Math.max(deleted.at(-1) ?? -1, rows.at(-1)?.counter ?? -1)
    check(start <= maker.seen && last < Math.max(end, maker.seen), 'builds on an item that this replica has not received')
    this.#makers.push(maker)
    for (const row of rows) {
      const isNew = row.counter >= maker.seen && row.kind !== Kind.mention
      const item = isNew ? this.#create(row, maker) : maker.items.get(row.counter)
      this.#items.push(item)
      this.#isNew.push(isNew)
    }
    let next = 0
    for (const item of maker.between(start, Math.min(end, maker.seen))) {
      while (rows[next]?.counter < item.counter) {
        next++
      }
      if (rows[next]?.counter !== item.counter || rows[next].kind === Kind.mention) {
        this.#deleted.add(item)
      }
    }
    check(deleted.every(counter => counter < maker.seen), 'deletes an item that it makes')
    deleted.map(counter => maker.items.get(counter)).forEach(item => item?.deleted === false && this.#deleted.add(item))
  }

  #create ({ kind, element, counter }: Row, maker?: Maker): Item {
    const item = kind === Kind.leaf ? new Leaf(element) : new Container(kind === Kind.array, this.#store.tree.batch)
    item.maker = maker
    item.counter = maker === undefined ? 0 : counter
    return item
  }

  #planNames (): void {
    const seen = new Set<string>()
    for (const { origin: number, key, row } of this.#update.named) {
      const origin = this.#items[number] ?? this.#recall(number)
      const name = nameKey(row.kind === Kind.array, key, row.counter)
      check(origin instanceof Container && !origin.isArray && seen.size < seen.add(`${number} ${name}`).size, 'has a name twice, or one that starts from no object')
      const known = origin.named?.get(name)
      const container = known ?? this.#create(row) as Container
      this.#items.push(container)
      this.#isNew.push(known === undefined)
      if (number === 0) {
        this.settled.add(key)
      }
      if (known === undefined) {
        this.#namings.push(() => { setName(container, { origin, key, ordinal: row.counter }) })
      } else if (this.#source.isDelta && row.places.some(({ parent, word }) => parent === number && word === key)) {
        this.#steps.push(() => this.#store.observer()?.madeTwice(known))
      }
      if ((row.facts & Fact.deleted) !== 0 && !container.deleted) {
        this.#deleted.add(container)
      }
    }
  }

  /** Stands in for a deleted object, so that the names which start from it can be found. */
  #recall (number: number): Container {
    let first = 1
    const index = this.#update.sections.findIndex(({ rows }) => (first += rows.length) > number)
    this.#isNew[number] = true
    return (this.#items[number] = Object.assign(new Container(false, -1), { maker: this.#makers[index], counter: this.#update.rows[number - 1].counter, deleted: true }))
  }

  #planFacts (number: number, { text, counts, positions, turns }: MoreFacts): void {
    const store = this.#store
    const item = this.#items[number]
    if (item === undefined || item.deleted) {
      return
    }
    if (text !== undefined) {
      check(item instanceof Leaf && typeof item.value === 'string', 'splices something that is no string')
      // A string that comes whole may be one that an undo has brought back, with all who had typed in it.
      const isWhole = this.#update.rows[number - 1].kind !== Kind.mention
      const carryOut = store.textOf(item).plan(text, !isWhole, isWhole ? undefined : this.#source.from)
      this.#steps.push(() => {
        store.willEdit(item)
        carryOut()
      })
    }
    if (counts !== undefined) {
      check(item instanceof Leaf && Number.isFinite(item.value), 'counts on something that is no finite number')
      this.#steps.push(() => {
        counts.forEach(([replica, count]) => count.calls > (item.edits?.counts.get(replica)?.calls ?? 0) && store.willEdit(item).counts.set(replica, count))
      })
    }
    if (positions !== undefined) {
      check(item instanceof Container && item.positions !== undefined, 'has positions in something that is no array')
      this.#positions.set(item, item.positions.plan(positions))
    }
    if (turns !== undefined) {
      check(item instanceof Container, 'has a leaf in the trash')
      this.#steps.push(() => { this.#joinTurns(item, turns) })
    }
  }

  #joinTurns (container: Container, { count, trash: theirs }: NonNullable<MoreFacts['turns']>): void {
    if (count < container.turns || (count === container.turns && theirs === undefined)) {
      return
    }
    const known = container.trash?.held.size
    const trash = theirs && (count === container.turns ? container.trash : { ...theirs, held: new Set<Item>() })
    if (theirs !== undefined && trash !== undefined) {
      Object.assign(trash, { time: Math.max(trash.time, theirs.time), by: trash.by > theirs.by ? trash.by : theirs.by })
      theirs.held.map(number => this.#items[number]).forEach(held => held && held !== this.#store.root && trash.held.add(held))
    }
    if (count > container.turns || trash?.held.size !== known) {
      this.#store.setTrash(container, count, trash)
    }
  }

  #checkPlaces ({ places }: Row): void {
    for (const { parent: number, word, counter } of places) {
      const parent = this.#items[number]
      if (parent !== undefined && !parent.deleted) {
        check(parent instanceof Container && parent.isArray === (counter !== undefined), 'puts an item in a slot of the wrong kind')
        const positions = counter === undefined ? undefined : this.#positions.get(parent) ?? parent.positions
        check(positions === undefined || ((counter as number) < positions.countFrom(word) && !isMoverId(word)), 'puts an item at a position that this replica has not received')
        if (number === 0) {
          this.settled.add(word)
        }
      }
    }
  }

  #place (number: number, { places }: Row): void {
    const { placement } = this.#store
    const item = this.#items[number]
    if (item === undefined || item.deleted) {
      return
    }
    for (const { parent: parentNumber, word, counter, stamp } of places) {
      const parent = this.#items[parentNumber] as Container | undefined
      if (parent !== undefined && !parent.deleted) {
        const place = { parent, key: parent.positions?.keyOf(word, counter as number) ?? word, stamp }
        const isPlain = this.#isNew[number] && places.length === 1 && (item instanceof Leaf || item.trash === undefined)
        isPlain ? placement.put(item, place) : placement.add(item, place)
        // A cycle of new containers has one whose parent does not come before it.
        if (isPlain && item instanceof Container && parentNumber >= number) {
          placement.suspect(item)
        }
      }
    }
  }
}
