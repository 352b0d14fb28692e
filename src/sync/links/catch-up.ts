/** In bytes, as they travel. */
export interface TransferProgress {
  readonly done: number
  readonly total: number
}

/** One figure for a large catch-up that may use several links, in turn or at once. It never goes back. */
export class CatchUp {
  readonly #report: (progress: TransferProgress) => void
  #current: TransferProgress | undefined

  constructor (report: (progress: TransferProgress) => void) {
    this.#report = report
  }

  /** A link has `remaining` bytes left of the `total` that its peer announced. */
  advance (remaining: number, total: number): void {
    const whole = Math.max(total, this.#current?.total ?? 0)
    // Sizes are estimates, so only `finish` says that it is all here.
    const done = Math.max(Math.min(whole - remaining, whole - 1), this.#current?.done ?? 0)
    if (done !== this.#current?.done || whole !== this.#current.total) {
      this.#report(this.#current = { done, total: whole })
    }
  }

  finish (): void {
    const total = this.#current?.total
    this.#current = undefined
    if (total !== undefined) {
      this.#report({ done: total, total })
    }
  }
}
