import type { Cancel, Clock } from './clock.ts'

/** One task, with at most one run of it waiting. */
export class Timer {
  readonly #clock: Clock
  readonly #task: () => void
  #cancel: Cancel | undefined
  #stopped = false

  constructor (clock: Clock, task: () => void) {
    this.#clock = clock
    this.#task = task
  }

  get waiting (): boolean {
    return this.#cancel !== undefined
  }

  /** Leaves a waiting run as it is, so that a stream of calls never postpones the task. */
  start (delayMS: number): void {
    if (!this.waiting && !this.#stopped) {
      this.#cancel = this.#clock.after(delayMS, () => {
        this.#cancel = undefined
        this.#task()
      })
    }
  }

  restart (delayMS: number): void {
    this.cancel()
    this.start(delayMS)
  }

  cancel (): void {
    this.#cancel?.()
    this.#cancel = undefined
  }

  /** Cancels for good: later calls to `start` do nothing. */
  stop (): void {
    this.#stopped = true
    this.cancel()
  }
}
