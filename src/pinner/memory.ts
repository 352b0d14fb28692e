// Keeps all that a pinner holds in memory for its peers within one bound: loaded logs, links, rooms, and the bytes that
// wait in its connections. The figures are estimates, and are added up once a second, or sooner when much has come.
//
// Near the bound it unloads the logs that have been idle longest, and turns new work away. Past the bound, whatever
// holds most gives way first, so a peer that floods or does not read is the one that loses its connection.

import { Timer } from '../time/timer.ts'
import type { Clock } from '../time/clock.ts'

const CHECK_MS = 1000
/** New work is taken while no more than this share is in use, which leaves the rest for work that is under way. */
const ADMITTING_SHARE = 0.8
const CHECKS_PER_BOUND = 16

export interface MemoryUser {
  readonly bytes: number
  /** Set for a log that nobody has used for a while: when it last was. Unloading that loses nothing. */
  readonly idleSince?: number
  release(): void
}

export class Memory {
  /** Each lists some of what is in memory. */
  readonly sources = new Set<() => MemoryUser[]>()
  /** As of the last check, with what has been reserved since. */
  bytes = 0
  readonly #maxBytes: number
  readonly #timer: Timer
  #reserved = 0
  #grown = 0

  constructor (maxBytes: number, clock: Clock) {
    this.#maxBytes = maxBytes
    this.#timer = new Timer(clock, () => { this.#check() })
    this.#timer.start(CHECK_MS)
  }

  /** Whether there is room for new work of this size. Anything fits while little else is in memory. */
  admit (bytes: number): boolean {
    const fits = (): boolean => this.bytes + bytes <= ADMITTING_SHARE * this.#maxBytes || this.bytes < this.#maxBytes / CHECKS_PER_BOUND
    if (!fits()) {
      this.#check(bytes)
    }
    const isAdmitted = fits()
    this.bytes += isAdmitted ? bytes : 0
    return isAdmitted
  }

  /** Counts bytes that no source lists until `work` has ended. */
  async during<T> (bytes: number, work: Promise<T>): Promise<T> {
    this.#reserved += bytes
    return work.finally(() => { this.#reserved -= bytes })
  }

  /** To be called with the size of whatever comes from a peer. */
  grew (bytes: number): void {
    this.#grown += bytes
    if (this.#grown > this.#maxBytes / CHECKS_PER_BOUND) {
      this.#grown = 0
      // The caller is in the middle of a message.
      queueMicrotask(() => { this.#check() })
    }
  }

  stop (): void {
    this.#timer.stop()
    this.sources.clear()
  }

  #check (wanted = 0): void {
    const users = [...this.sources].flatMap(list => list())
    const idle = users.filter(({ idleSince }) => idleSince !== undefined).sort((a, b) => Number(a.idleSince) - Number(b.idleSince))
    this.bytes = users.reduce((sum, { bytes }) => sum + bytes, this.#reserved)
    this.#release(idle, ADMITTING_SHARE * this.#maxBytes - wanted)
    if (this.bytes > this.#maxBytes) {
      this.#release(users.filter(({ idleSince }) => idleSince === undefined).sort((a, b) => b.bytes - a.bytes), this.#maxBytes)
    }
    this.#timer.restart(CHECK_MS)
  }

  #release (users: readonly MemoryUser[], downTo: number): void {
    for (const user of users) {
      if (this.bytes > downTo) {
        this.bytes -= user.bytes
        user.release()
      }
    }
  }
}
