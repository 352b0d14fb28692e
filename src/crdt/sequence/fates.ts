import { lastAtOrBelow } from './id-index.ts'
import type { IdRange } from './piece.ts'

export interface Fate<Note> {
  readonly counter: number
  readonly length: number
  readonly note?: Note
}

/** Notes on ranges of deleted elements. Each element keeps the first fate that it is given. */
export class Fates<Note> {
  /** In order of counter and without overlaps, after an empty one that spares searches a special case. */
  readonly #byReplica = new Map<string, Array<Fate<Note>>>()

  /** The fate of the first element of `range`, and how many elements of the range share it or its absence. */
  find ({ replica, counter, length }: IdRange): [fate: Fate<Note> | undefined, length: number] {
    const fates = this.#of(replica)
    const place = lastAtOrBelow(fates, counter)
    const rest = fates[place].counter + fates[place].length - counter
    return rest > 0
      ? [fates[place], Math.min(length, rest)]
      : [undefined, Math.min(length, (fates.at(place + 1)?.counter ?? Infinity) - counter)]
  }

  /** With a `note`, no element of the range may have a fate yet. */
  add ({ replica, counter, length }: IdRange, note?: Note): void {
    const fates = this.#of(replica)
    for (const end = counter + length; counter < end;) {
      const [fate, length] = this.find({ replica, counter, length: end - counter })
      if (fate === undefined) {
        fates.splice(lastAtOrBelow(fates, counter) + 1, 0, { counter, length, note })
      }
      counter += length
    }
  }

  #of (replica: string): Array<Fate<Note>> {
    const fates = this.#byReplica.get(replica) ?? [{ counter: -1, length: 0 }]
    this.#byReplica.set(replica, fates)
    return fates
  }
}
