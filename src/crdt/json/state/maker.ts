import type { Item } from './item.ts'

const PAGE = 64

/**
 * The items that one replica made. One whose counter is below `seen` and that is not here has been deleted. They are
 * kept in pages of neighbouring counters, which fill several times faster than one large map.
 */
export class Maker {
  readonly id: string
  seen = 0
  readonly #pages = new Map<number, Array<Item | undefined>>()

  constructor (id: string) {
    this.id = id
  }

  get (counter: number): Item | undefined {
    return this.#pages.get(Math.floor(counter / PAGE))?.[counter % PAGE]
  }

  add (item: Item): void {
    const number = Math.floor(item.counter / PAGE)
    let page = this.#pages.get(number)
    if (page === undefined) {
      this.#pages.set(number, page = [])
    }
    page[item.counter % PAGE] = item
  }

  forget ({ counter }: Item): void {
    const number = Math.floor(counter / PAGE)
    const page = this.#pages.get(number) ?? []
    page[counter % PAGE] = undefined
    if (page.every(item => item === undefined)) {
      this.#pages.delete(number)
    }
  }

  /** In order, from the counter `start` up to `end`. It includes deleted containers that names start from. */
  kept (start = 0, end = this.seen): Item[] {
    const first = Math.floor(start / PAGE)
    const count = start < end ? Math.ceil(end / PAGE) - first : 0
    const numbers = count < this.#pages.size ? Array.from({ length: count }, (_, offset) => first + offset) : [...this.#pages.keys()].sort((a, b) => a - b)
    const items: Item[] = []
    for (const number of numbers) {
      for (const item of this.#pages.get(number) ?? []) {
        if (item !== undefined && item.counter >= start && item.counter < end) {
          items.push(item)
        }
      }
    }
    return items
  }

  /** Those of `kept` that have not been deleted. */
  between (start: number, end: number): Item[] {
    return this.kept(start, end).filter(({ deleted }) => !deleted)
  }
}
