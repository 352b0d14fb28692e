/**
 * A map by string that stays fast when one key is deleted and set over and over. V8's `Map` leaves
 * each deleted entry in its bucket until the whole table is rebuilt, so there that pattern costs in
 * proportion to the map's size. Here a deleted key keeps its slot until half of them are vacant.
 */
export class SteadyMap<Value extends object> {
  size = 0
  readonly #slots = new Map<string, Value | undefined>()

  get (key: string): Value | undefined {
    return this.#slots.get(key)
  }

  set (key: string, value: Value): void {
    this.size += Number(this.#slots.get(key) === undefined)
    this.#slots.set(key, value)
  }

  /** `key` must be present. */
  delete (key: string): void {
    this.#slots.set(key, undefined)
    if (--this.size * 2 < this.#slots.size) {
      this.#slots.forEach((value, vacant) => value === undefined && this.#slots.delete(vacant))
    }
  }

  values (): Value[] {
    return [...this.#slots.values()].filter((value) => value !== undefined)
  }
}
