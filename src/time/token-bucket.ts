import type { Clock } from './clock.ts'

export interface Rate {
  readonly perSecond: number
  readonly burst: number
}

export class TokenBucket {
  readonly #clock: Clock
  readonly #rate: Rate
  #tokens: number
  #filledAt: number

  constructor (clock: Clock, rate: Rate) {
    this.#clock = clock
    this.#rate = rate
    this.#tokens = rate.burst
    this.#filledAt = clock.now()
  }

  has (tokens: number): boolean {
    const now = this.#clock.now()
    this.#tokens = Math.min(this.#rate.burst, this.#tokens + Math.max(0, now - this.#filledAt) * this.#rate.perSecond / 1000)
    this.#filledAt = now
    return this.#tokens >= tokens
  }

  /** Takes them even if there are too few, and returns how long it takes to pay that debt off. */
  charge (tokens: number): number {
    this.has(0)
    this.#tokens -= tokens
    return Math.max(0, -this.#tokens) * 1000 / this.#rate.perSecond
  }

  /** Returns false, and takes none, if there are too few. */
  take (tokens = 1): boolean {
    const enough = this.has(tokens)
    this.#tokens -= enough ? tokens : 0
    return enough
  }
}
