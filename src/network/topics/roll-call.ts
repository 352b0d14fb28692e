import { systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'

const WAIT_MS = 1000
const QUIET_MS = 30_000

/**
 * Members announce themselves when they gain a connection, which leaves out a connection between two
 * peers that only pass announcements on. The one that dialled then asks everyone to announce again.
 * That is costly, so it waits, and a call from anybody else in the meantime serves in its place.
 */
export class RollCall {
  readonly #due: Timer
  readonly #quiet = new Timer(systemClock, () => {})

  constructor (publish: () => void) {
    this.#due = new Timer(systemClock, () => {
      publish()
      this.heard()
    })
  }

  request (): void {
    this.#due.start((this.#quiet.waiting ? QUIET_MS : WAIT_MS) * (1 + systemClock.random()))
  }

  /** Returns whether to answer: at most one call is answered in a quiet period, whoever makes them. */
  heard (): boolean {
    if (this.#quiet.waiting) {
      return false
    }
    this.#due.cancel()
    this.#quiet.start(QUIET_MS)
    return true
  }

  stop (): void {
    this.#due.stop()
    this.#quiet.stop()
  }
}
