import { InvalidArgumentError } from '../../errors.ts'
import { add, toAmount, toNumber, ZERO } from '../counter/amount.ts'
import { BLANK } from './entry.ts'
import { Leaf } from './entry.ts'
import { SteadyMap } from './steady-map.ts'
import type { Edit, Entry } from './entry.ts'
import type { Difference } from './node.ts'

/** Holds one entry for each replica that has counted, with that replica's running total. */
export class CounterNode extends Leaf {
  readonly type = 'ccounter'
  readonly #entries = new Set<Entry>()
  readonly #latest = new SteadyMap<Entry>()
  #sum = ZERO
  #shown = 0

  get empty (): boolean {
    return this.#entries.size === 0
  }

  totalBy (replica: string): number {
    const own = this.#latest.get(replica)
    return own === undefined ? 0 : totalOf(own)
  }

  count (replica: string, by: number): Edit {
    const before = this.totalBy(replica)
    if (!Number.isFinite(before + by)) {
      throw new InvalidArgumentError(`Adding ${by} to this replica's count of ${before} would overflow. A count must stay a finite number`)
    }
    return this.setTotal(replica, before + by)
  }

  setTotal (replica: string, total: number): Edit {
    const own = this.#latest.get(replica)
    return { drop: own === undefined ? [] : [own], write: { ...BLANK, element: total } }
  }

  insert (entry: Entry): void {
    this.#entries.add(entry)
    this.#latest.set(entry.replica, entry)
    this.#sum = add(this.#sum, toAmount(totalOf(entry)))
  }

  drop (entry: Entry): void {
    this.#entries.delete(entry)
    if (this.#latest.get(entry.replica) === entry) {
      this.#latest.delete(entry.replica)
    }
    this.#sum = add(this.#sum, toAmount(-totalOf(entry)))
  }

  entries (): Entry[] {
    return [...this.#entries]
  }

  build (): number {
    return this.#shown
  }

  settle (): Difference[] | undefined {
    const before = this.#shown
    this.#shown = toNumber(this.#sum)
    return this.#shown === before ? undefined : [{ kind: 'value', node: this }]
  }
}

function totalOf (entry: Entry): number {
  return entry.content.element as number
}
