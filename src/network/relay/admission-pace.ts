import { systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'

const STEP_MS = 2
/** A timer that is this late shows that the process has a backlog. */
const BUSY_MS = 20
/** However busy it is, one connection is let in this often. */
const SLOWEST_STEP_MS = 100
/** Well within a dial's timeout, so that a peer is turned away before any work is done for it, and not half way through. */
const MAX_WAIT_MS = 5000

/**
 * Lets new connections start their handshakes one by one, and holds them back while the process is behind with those that
 * it has. So a crowd that arrives at once slows nobody who is in already, and those who must wait too long dial again later.
 */
export class AdmissionPace {
  readonly #waiting: Array<{ since: number, decide(isAdmitted: boolean): void }> = []
  readonly #step = new Timer(systemClock, () => { this.#admitNext() })
  #steppedAt = 0
  #admittedAt = 0

  async admit (): Promise<boolean> {
    return new Promise(resolve => {
      this.#waiting.push({ since: performance.now(), decide: resolve })
      if (!this.#step.waiting) {
        this.#steppedAt = performance.now()
        this.#admitNext()
      }
    })
  }

  #admitNext (): void {
    const now = performance.now()
    while (this.#waiting.length > 0 && now - this.#waiting[0].since > MAX_WAIT_MS) {
      this.#waiting.shift()?.decide(false)
    }
    if (this.#waiting.length === 0) {
      return
    }
    if (now - this.#steppedAt < BUSY_MS || now - this.#admittedAt > SLOWEST_STEP_MS) {
      this.#admittedAt = now
      this.#waiting.shift()?.decide(true)
    }
    this.#steppedAt = now
    this.#step.start(STEP_MS)
  }
}
