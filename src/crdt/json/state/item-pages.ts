const PAGE = 64

/** Items by counter, in pages of neighbouring counters, which fill several times faster than one large map. */
export class ItemPages<Item extends { readonly counter: number }> {
  size = 0
  readonly #pages = new Map<number, Array<Item | undefined>>()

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
    this.size++
  }

  delete (counter: number): void {
    const number = Math.floor(counter / PAGE)
    const page = this.#pages.get(number)
    if (page?.[counter % PAGE] !== undefined) {
      page[counter % PAGE] = undefined
      this.size--
      if (page.every(item => item === undefined)) {
        this.#pages.delete(number)
      }
    }
  }

  /** Those that pass the test, in order, from the counter `start` up to `end`. */
  filter (test: (item: Item) => boolean, start = 0, end = Infinity): Item[] {
    const first = Math.floor(start / PAGE)
    const count = start < end ? Math.ceil(end / PAGE) - first : 0
    const numbers = count < this.#pages.size ? Array.from({ length: count }, (_, offset) => first + offset) : [...this.#pages.keys()].sort((a, b) => a - b)
    const items: Item[] = []
    for (const number of numbers) {
      for (const item of this.#pages.get(number) ?? []) {
        if (item !== undefined && item.counter >= start && item.counter < end && test(item)) {
          items.push(item)
        }
      }
    }
    return items
  }
}
