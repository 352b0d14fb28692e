import { covers } from '../../../log/version.ts'
import type { Frontier, Version } from '../../../log/version.ts'

/** For each peer, a transfer that has begun and has not ended. One follows another, and they never overlap. */
export class Progress {
  readonly #frontier: () => Frontier
  readonly #began: (peer: string) => void
  readonly #ended: (peer: string, version: Version) => void
  readonly #transfers = new Map<string, { goal: Frontier, more: boolean }>()

  constructor (frontier: () => Frontier, began: (peer: string) => void, ended: (peer: string, version: Version) => void) {
    this.#frontier = frontier
    this.#began = began
    this.#ended = ended
  }

  get peers (): string[] {
    return [...this.#transfers.keys()]
  }

  /** Begins a transfer of all that the log holds, now or after the one under way, unless `done` covers it. */
  begin (peer: string, done: Version = new Map()): void {
    const transfer = this.#transfers.get(peer)
    if (transfer !== undefined) {
      transfer.more = true
    } else if (!covers(done, this.#frontier())) {
      this.#transfers.set(peer, { goal: new Map(this.#frontier()), more: false })
      this.#began(peer)
    }
  }

  reached (peer: string, done: Version): void {
    const transfer = this.#transfers.get(peer)
    if (transfer !== undefined && covers(done, transfer.goal)) {
      this.#transfers.delete(peer)
      this.#ended(peer, done)
      if (transfer.more) {
        this.begin(peer, done)
      }
    }
  }

  abandon (peer: string): void {
    this.#transfers.delete(peer)
  }
}
