import { lastAtOrBelow } from './id-index.ts'
import type { IdRange } from './piece.ts'

export interface Fate {
  readonly counter: number
  readonly length: number
  /** Where this replica's copies of the elements start. Undefined if another replica has deleted them. */
  readonly copy?: number
}

/** What has become of deleted elements. Each keeps the first fate that it is given. */
export class Fates {
  /** In order of counter and without overlaps, after an empty one that spares searches a special case. */
  readonly #byReplica = new Map<string, Fate[]>()

  /** The fate of the first element of `range`, and how many elements of the range share it or its absence. */
  find ({ replica, counter, length }: IdRange): [fate: Fate | undefined, length: number] {
    const fates = this.#of(replica)
    const place = lastAtOrBelow(fates, counter)
    const rest = fates[place].counter + fates[place].length - counter
    return rest > 0
      ? [fates[place], Math.min(length, rest)]
      : [undefined, Math.min(length, (fates.at(place + 1)?.counter ?? Infinity) - counter)]
  }

  /** With a `copy`, no element of the range may have a fate yet. */
  add ({ replica, counter, length }: IdRange, copy?: number): void {
    const fates = this.#of(replica)
    for (const end = counter + length; counter < end;) {
      const [fate, length] = this.find({ replica, counter, length: end - counter })
      if (fate === undefined) {
        fates.splice(lastAtOrBelow(fates, counter) + 1, 0, { counter, length, copy })
      }
      counter += length
    }
  }

  #of (replica: string): Fate[] {
    const fates = this.#byReplica.get(replica) ?? [{ counter: -1, length: 0 }]
    this.#byReplica.set(replica, fates)
    return fates
  }
}
