import { Timer } from './timer.ts'
import type { Clock } from './clock.ts'

/**
 * Runs a task at most once a window. The first request after a pause runs as soon as the calling
 * code yields, and requests within the window share one run at its end.
 */
export class Throttle {
  readonly #windowMS: number
  readonly #task: () => void
  readonly #window: Timer
  #requested = false
  #stopped = false

  constructor (clock: Clock, windowMS: number, task: () => void) {
    this.#windowMS = windowMS
    this.#task = task
    this.#window = new Timer(clock, this.#run)
  }

  request (): void {
    if (!this.#requested) {
      this.#requested = true
      if (!this.#window.waiting) {
        queueMicrotask(this.#run)
      }
    }
  }

  /** Ends the window, and drops a request that is waiting in it. */
  reset (): void {
    this.#requested = false
    this.#window.cancel()
  }

  stop (): void {
    this.#stopped = true
    this.#window.stop()
  }

  readonly #run = (): void => {
    if (this.#requested && !this.#stopped) {
      this.#requested = false
      if (this.#windowMS > 0) {
        this.#window.start(this.#windowMS)
      }
      this.#task()
    }
  }
}
