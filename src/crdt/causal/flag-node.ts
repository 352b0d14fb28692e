import { BLANK } from './entry.ts'
import { Leaf } from './entry.ts'
import type { Edit, Entry } from './entry.ts'
import type { Difference, Place } from './node.ts'

/** Only the side that wins writes entries. The other side drops those that it has seen. */
export class FlagNode extends Leaf {
  readonly type: 'ewflag' | 'dwflag'
  readonly #entries = new Set<Entry>()
  #wasEmpty = true

  constructor (type: 'ewflag' | 'dwflag', place: Place | undefined) {
    super(place)
    this.type = type
  }

  get empty (): boolean {
    return this.#entries.size === 0
  }

  set (enabled: boolean): Edit {
    return { drop: this.entries(), write: enabled === (this.type === 'ewflag') ? BLANK : undefined }
  }

  insert (entry: Entry): void {
    this.#entries.add(entry)
  }

  drop (entry: Entry): void {
    this.#entries.delete(entry)
  }

  entries (): Entry[] {
    return [...this.#entries]
  }

  build (): boolean {
    return this.empty === (this.type === 'dwflag')
  }

  settle (): Difference[] | undefined {
    const flipped = this.#wasEmpty !== this.empty
    this.#wasEmpty = this.empty
    return flipped ? [{ kind: 'value', node: this }] : undefined
  }
}
