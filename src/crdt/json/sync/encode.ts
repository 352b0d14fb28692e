import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { writeAmount } from '../../counter/amount.ts'
import { writeElement } from '../../element/element.ts'
import { Container, INITIAL_STAMP, Leaf, placesOf } from '../state/item.ts'
import { Fact, Kind, KINDS, MAGIC, WHOLE } from './format.ts'
import { Pending } from './pending.ts'
import type { StoredElement } from '../../element/element.ts'
import type { Edits, Item, Maker, Place } from '../state/item.ts'
import type { Store } from '../state/store.ts'

/** The top-level keys that no `initial` can fill any more, and the values offered for others. */
export interface TopKeys {
  readonly settled: ReadonlySet<string>
  readonly offers: ReadonlyMap<string, StoredElement>
}

interface Section {
  readonly maker: Maker
  readonly start: number
  readonly end: number
  readonly rows: Item[]
}

/** The same bytes on every replica that has seen the same changes. */
export function encodeState (store: Store, { settled, offers }: TopKeys): Uint8Array {
  const all = new Pending()
  const origins = [store.root]
  for (const maker of sortedById(store.makers.values()).filter(({ seen }) => seen > 0)) {
    all.noteSpan(maker, 0)
    maker.items.filter(item => item instanceof Container && item.named !== undefined).forEach(origin => origins.push(origin as Container))
  }
  for (const { named } of origins) {
    for (const key of named === undefined ? [] : [...named.keys()].sort()) {
      const container = named?.get(key) as Container
      all.facts.set(container, WHOLE)
      origins.push(container)
    }
  }
  settled.forEach(key => all.settled.add(key))
  offers.forEach((_, key) => all.offered.add(key))
  return new Encoder(store, all, false).encode(offers)
}

export function encodeDelta (store: Store, pending: Pending, { offers }: TopKeys): Uint8Array {
  return new Encoder(store, pending, true).encode(offers)
}

class Encoder {
  readonly #store: Store
  readonly #pending: Pending
  readonly #isDelta: boolean
  readonly #shape = new ByteWriter()
  readonly #content = new ByteWriter()
  readonly #words = new Map<string, number>()
  readonly #sections = new Map<Maker, Section>()
  /** Origins come first. */
  readonly #named: Container[] = []
  /** The items that are referred to, or are in no span. They get their numbers once all are known. */
  readonly #numbers = new Map<Item, number>()
  /** Few leaves are ever referred to, and looking them all up is slow. */
  #namesLeaves = false
  #lastIncluded: Item | undefined
  #parent = 0
  #counter = 0
  #stamp = INITIAL_STAMP

  constructor (store: Store, pending: Pending, isDelta: boolean) {
    this.#store = store
    this.#pending = pending
    this.#isDelta = isDelta
    this.#numbers.set(store.root, 0)
  }

  encode (offers: TopKeys['offers']): Uint8Array {
    const shape = this.#shape
    const { settled, offered } = this.#pending
    const sections = this.#gather()
    const rows: Item[] = []
    const number = (item: Item): void => {
      rows.push(item)
      if ((this.#namesLeaves || item instanceof Container) && this.#numbers.has(item)) {
        this.#numbers.set(item, rows.length)
      }
    }
    shape.list(sections, section => {
      section.rows.forEach(number)
      this.#writeSection(section)
    })
    shape.list(this.#named, container => {
      const { origin, key, ordinal } = container.name as NonNullable<Container['name']>
      number(container)
      shape.uint(this.#numbers.get(origin) as number)
      this.#word(key).uint(ordinal).uint(kindOf(container) + KINDS * this.#factsOf(container))
    })
    rows.forEach(item => { this.#writeFacts(item) })
    shape.list([...settled].sort(), key => this.#word(key))
    shape.list([...offered].filter(key => offers.has(key)).sort(), key => {
      this.#word(key)
      writeElement(this.#content, offers.get(key) as StoredElement)
    })
    return new ByteWriter().raw(MAGIC).bytes(shape.finish()).raw(this.#content.finish()).finish()
  }

  #gather (): Section[] {
    const { spans, deleted, facts } = this.#pending
    spans.forEach((start, maker) => this.#sections.set(maker, { maker, start, end: maker.seen, rows: maker.between(start, maker.seen) }))
    deleted.forEach((_, maker) => this.#section(maker))
    const made = new Map([...this.#sections.values()].map(section => [section, section.rows.slice()]))
    const changed = [...facts.keys()].filter(item => item.maker === undefined || !item.deleted)
    changed.forEach(item => { this.#include(item) })
    for (const items of [...made.values(), changed]) {
      items.forEach(item => { this.#includeReferred(item) })
    }
    return sortedById(this.#sections.keys()).map(maker => {
      const section = this.#section(maker)
      if (section.rows.length !== made.get(section)?.length) {
        section.rows.sort((a, b) => a.counter - b.counter)
      }
      return section
    })
  }

  #includeReferred (item: Item): void {
    const facts = this.#factsOf(item)
    if ((facts & Fact.places) !== 0) {
      item.places === undefined ? this.#include(item.parent as Container) : placesOf(item).forEach(({ parent }) => { this.#include(parent) })
    }
    if ((facts & Fact.turns) !== 0) {
      (item as Container).trash?.held.forEach(held => held.deleted || this.#include(held))
      this.#namesLeaves = true
    }
  }

  #include (item: Item): void {
    if (item === this.#lastIncluded || this.#numbers.has(this.#lastIncluded = item)) {
      return
    }
    const names: Container[] = []
    for (; !this.#numbers.has(item) && item instanceof Container && item.name !== undefined; item = item.name.origin) {
      this.#numbers.set(item, 0)
      names.push(item)
    }
    names.reverse().forEach(container => this.#named.push(container))
    if (!this.#numbers.has(item)) {
      this.#numbers.set(item, 0)
      if (!this.#isMade(item)) {
        this.#section(item.maker as Maker).rows.push(item)
      }
    }
  }

  #section (maker: Maker): Section {
    const section = this.#sections.get(maker) ?? { maker, start: 0, end: 0, rows: [] }
    this.#sections.set(maker, section)
    return section
  }

  #isMade ({ maker, counter, deleted }: Item): boolean {
    return maker !== undefined && !deleted && counter >= (this.#pending.spans.get(maker) ?? Infinity)
  }

  #isWhole (item: Item): boolean {
    return this.#isMade(item) || (this.#pending.facts.get(item) ?? 0) >= WHOLE
  }

  #factsOf (item: Item): number {
    if (item.deleted) {
      return item.maker === undefined ? Fact.deleted : 0
    }
    const hasPlace = item.places === undefined ? item.parent !== undefined : placesOf(item).length > 0
    return ((hasPlace ? Fact.places : 0) | contentFactsOf(item)) & (this.#isWhole(item) ? ~0 : this.#pending.facts.get(item) ?? 0)
  }

  #writeSection ({ maker, start, end, rows }: Section): void {
    const shape = this.#shape.hex(maker.id).uint(start).uint(end - start)
    let next = 0
    const gap = (counter: number): void => {
      shape.uint(counter - next)
      next = counter + 1
    }
    shape.list(this.#pending.deleted.get(maker)?.sort((a, b) => a - b) ?? [], gap)
    next = 0
    shape.list(rows, item => {
      const kind = this.#isMade(item) ? kindOf(item) : Kind.mention
      gap(item.counter)
      shape.uint(kind + KINDS * this.#factsOf(item))
      if (kind === Kind.leaf) {
        writeElement(this.#content, (item as Leaf).value)
      }
    })
  }

  #writeFacts (item: Item): void {
    const shape = this.#shape
    const facts = this.#factsOf(item)
    if ((facts & Fact.places) !== 0) {
      item.places === undefined ? this.#writePlace(item as Place, shape.uint(1)) : shape.list(placesOf(item), place => { this.#writePlace(place, shape) })
    }
    if ((facts & (Fact.text | Fact.counts)) !== 0) {
      this.#writeEdits((item as Leaf).edits as Edits, this.#isWhole(item))
    }
    if ((facts & Fact.positions) !== 0) {
      shape.bytes((item as Container).positions?.encode(this.#isWhole(item) ? undefined : this.#pending.orders.get(item as Container)) as Uint8Array)
    }
    if ((facts & Fact.turns) !== 0) {
      this.#writeTurns(item as Container)
    }
  }

  #writePlace ({ parent, key, stamp }: Place, shape: ByteWriter): void {
    const number = this.#numbers.get(parent) as number
    shape.int(number - this.#parent)
    this.#parent = number
    if (parent.positions === undefined) {
      this.#word(key as string)
    } else {
      const { replica, counter } = parent.positions.idOf(key as number)
      this.#word(replica, 1).int(counter - this.#counter)
      this.#counter = counter
    }
    const last = this.#stamp
    stamp.time === last.time && stamp.tick === last.tick ? shape.uint(0) : shape.uint(1 + stamp.tick).int(stamp.time - last.time)
    this.#stamp = stamp
  }

  #writeEdits ({ text, counts }: Edits, isWhole: boolean): void {
    if (text === undefined) {
      this.#shape.list(isWhole ? [...counts.keys()].sort() : [this.#store.host.replicaId], replica => {
        const { calls, total } = counts.get(replica) as NonNullable<ReturnType<typeof counts.get>>
        writeAmount(this.#word(replica).uint(calls), total)
      })
    } else {
      const delta = this.#isDelta ? text.takeDelta() : undefined
      this.#shape.bytes(isWhole || delta === undefined ? text.encodeState() : delta)
    }
  }

  #writeTurns ({ turns, trash }: Container): void {
    const shape = this.#shape.uint(turns)
    if (trash !== undefined) {
      const held = [...trash.held].filter(({ deleted }) => !deleted).map(item => this.#numbers.get(item) as number)
      shape.uint(trash.time)
      this.#word(trash.by).list(held.sort((a, b) => a - b), number => shape.uint(number))
    }
  }

  #word (word: string, flag = 0): ByteWriter {
    const number = this.#words.get(word)
    if (number === undefined) {
      this.#words.set(word, this.#words.size + 1)
      this.#content.string(word)
    }
    return this.#shape.uint(2 * (number ?? 0) + flag)
  }
}

function kindOf (item: Item): number {
  if (item instanceof Leaf) {
    return Kind.leaf
  }
  return item.isArray ? Kind.array : Kind.object
}

function contentFactsOf (item: Item): number {
  if (item instanceof Container) {
    return (item.positions?.isEmpty === false ? Fact.positions : 0) | (item.turns > 0 ? Fact.turns : 0)
  }
  if (item.edits?.isEdited !== true) {
    return 0
  }
  return item.edits.text === undefined ? Fact.counts : Fact.text
}

function sortedById (makers: Iterable<Maker>): Maker[] {
  return [...makers].sort((a, b) => a.id < b.id ? -1 : 1)
}
