// The draft of an array copies only the stretches that are edited, so an edit to a long array costs little.

import { InvalidArgumentError, quote } from '../../../errors.ts'
import { isScalar } from '../../element/format.ts'
import { Container, Leaf } from '../state/item.ts'
import { Draft, inspectable, isFrozen, thaw } from './drafts.ts'
import type { Drafts } from './drafts.ts'
import type { Item } from '../state/item.ts'

const TARGET = inspectable([])
/** Past this many, the whole array becomes one stretch, because each read passes over all of them. */
const MAX_STRETCHES = 256

/** A value that was assigned to the index of an item. */
export class Replacement {
  readonly item: Item
  value: unknown

  constructor (item: Item, value: unknown) {
    this.item = item
    this.value = value
  }
}

/** What has taken the place of the items from `start` up to `end`. An entry is an item, a `Replacement` or a new value. */
export interface Stretch {
  readonly start: number
  end: number
  entries: unknown[]
}

export class ArrayDraft extends Draft {
  /** In order, and without overlaps. */
  readonly stretches: Stretch[] = []
  #length: number

  constructor (drafts: Drafts, container: Container) {
    super(drafts, container, TARGET)
    this.#length = container.slots.size
  }

  get isChanged (): boolean {
    return this.stretches.length > 0
  }

  protected read (key: string): unknown {
    const index = indexOf(key)
    this.wasListed ||= key === 'length' || index !== undefined
    if (index === undefined) {
      return key === 'length' ? this.#length : this.#method(key)
    }
    const entry = index < this.#length ? this.#entryAt(index) : undefined
    const value = this.#valueOf(entry)
    if (isItem(entry) ? entry instanceof Leaf && !isScalar(value) : isFrozen(value)) {
      this.write(key, isItem(entry) ? value : thaw(value))
      return this.#valueOf(this.#entryAt(index))
    }
    return value
  }

  protected write (key: string, value: unknown): void {
    const index = key === 'length' ? value as number : indexOf(key)
    if (index === undefined || !Number.isInteger(index) || index < 0 || index > this.#length) {
      const what = key === 'length' ? `the length ${quote(value)}` : `an entry at ${index ?? quote(key)}`
      throw new InvalidArgumentError(`${this.drafts.describe(this.container)} is an array of length ${this.#length}, and cannot be given ${what}`)
    }
    if (key === 'length' || index === this.#length) {
      this.#splice(index, this.#length - index, key === 'length' ? [] : [value])
    } else {
      const { entries, offset } = this.#open(index, index + 1)
      const entry = entries[index - offset]
      if (entry instanceof Replacement) {
        Object.assign(entry, { value })
      } else {
        entries[index - offset] = isItem(entry) ? new Replacement(entry, value) : value
      }
    }
  }

  protected contains (key: string): boolean {
    return key === 'length' || (indexOf(key) ?? Infinity) < this.#length
  }

  protected keys (): string[] {
    return [...Array.from({ length: this.#length }, (_, index) => `${index}`), 'length']
  }

  // The standard versions of these would assign to every later index, and so lose track of which leaf went where.
  #method (name: string): unknown {
    switch (name) {
      case 'push':
      case 'unshift':
        return (...values: unknown[]) => {
          this.#splice(name === 'push' ? this.#length : 0, 0, values)
          return this.#length
        }
      case 'pop':
      case 'shift':
        return () => this.#length === 0 ? undefined : this.#splice(name === 'pop' ? this.#length - 1 : 0, 1, [])[0]
      case 'splice':
        return (...args: unknown[]) => {
          const [start, count] = args.slice(0, 2).map(number => Math.trunc(Number(number)) || 0)
          const index = clamp(start < 0 ? this.#length + start : start ?? 0, this.#length)
          return this.#splice(index, clamp(args.length === 1 ? Infinity : count ?? 0, this.#length - index), args.slice(2))
        }
      case 'reverse':
        return () => this.#reorder(entries => entries.reverse())
      case 'sort':
        return (compare = compareAsStrings) => this.#reorder(entries => {
          return entries.map(entry => [entry, this.#valueOf(entry)]).sort((a, b) => compare(a[1], b[1])).map(([entry]) => entry)
        })
      default:
        return undefined
    }
  }

  #splice (index: number, count: number, values: readonly unknown[]): unknown[] {
    this.checkOpen()
    const { entries, offset } = this.#open(index, index + count)
    const removed = entries.splice(index - offset, count, ...values)
    this.#length += values.length - count
    return removed.map(entry => this.#valueOf(entry))
  }

  #reorder (order: (entries: unknown[]) => unknown[]): object {
    this.checkOpen()
    const { entries } = this.#open(0, this.#length)
    order(entries).forEach((entry, index) => { entries[index] = entry })
    return this.proxy
  }

  #valueOf (entry: unknown): unknown {
    if (entry instanceof Replacement) {
      return entry.value
    }
    return isItem(entry) ? this.drafts.read(entry) : entry
  }

  #entryAt (index: number): unknown {
    for (const { start, end, entries } of this.stretches) {
      if (index < start) {
        break
      }
      if (index < start + entries.length) {
        return entries[index - start]
      }
      index -= entries.length - (end - start)
    }
    return this.container.at(index)
  }

  /** The entries of a stretch that covers the present indexes from `from` up to `to`, and the index of the first. */
  #open (from: number, to: number): { entries: unknown[], offset: number } {
    const { stretches, container } = this
    if (stretches.length >= MAX_STRETCHES) {
      [from, to] = [0, this.#length]
    }
    let place = 0
    let growth = 0
    for (; place < stretches.length && stretches[place].start + growth + stretches[place].entries.length < from; place++) {
      growth += stretches[place].entries.length - (stretches[place].end - stretches[place].start)
    }
    if (place === stretches.length || stretches[place].start + growth > from) {
      stretches.splice(place, 0, { start: from - growth, end: from - growth, entries: [] })
    }
    const stretch = stretches[place]
    const { entries } = stretch
    const offset = stretch.start + growth
    for (let next = stretches.at(place + 1); offset + entries.length < to || next?.start === stretch.end; next = stretches.at(place + 1)) {
      if (next?.start === stretch.end) {
        next.entries.forEach(entry => entries.push(entry))
        stretch.end = stretches.splice(place + 1, 1)[0].end
      } else {
        const end = Math.min(stretch.end + to - offset - entries.length, next?.start ?? Infinity)
        itemsOf(container, stretch.end, end).forEach(item => entries.push(item))
        stretch.end = end
      }
    }
    return { entries, offset }
  }
}

/** The items that show in an array from `start` up to `end`. */
export function itemsOf ({ positions, slots }: Container, start: number, end: number): Item[] {
  return positions?.keys(start, end).map(key => slots.get(key) as Item) ?? []
}

export function isItem (entry: unknown): entry is Item {
  return entry instanceof Leaf || entry instanceof Container
}

function indexOf (key: string): number | undefined {
  const index = Number(key)
  return Number.isInteger(index) && index >= 0 && `${index}` === key ? index : undefined
}

function clamp (number: number, max: number): number {
  return Math.min(Math.max(number, 0), max)
}

function compareAsStrings (a: unknown, b: unknown): number {
  return String(a) < String(b) ? -1 : Number(String(a) > String(b))
}
