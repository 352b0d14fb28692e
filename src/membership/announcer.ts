import { backoff } from '../time/clock.ts'
import { Timer } from '../time/timer.ts'
import type { Clock } from '../time/clock.ts'

const SPACING_MS = 500
const ATTEMPTS_WHILE_ALONE = 6
const ATTEMPTS_WHILE_LINKED = 3
const MAX_ANSWERED = 4

export type LinkedPeers = Pick<ReadonlySet<string>, 'size' | 'has'>

export interface AnnouncerInit {
  readonly clock: Clock
  linked(): LinkedPeers
  /** How many other members are present. */
  members(): number
  publish(seeking: boolean, answering: readonly string[]): void
}

/**
 * Speaks on the app's topic, where members that share no connection find each other. Every peer of the
 * app pays for that topic, so an announcement is repeated a few times, against loss, and then no more.
 */
export class Announcer {
  readonly #init: AnnouncerInit
  readonly #next: Timer
  readonly #answer: Timer
  /** For each, whether a link with it is left over from before it restarted. */
  readonly #seekers = new Map<string, boolean>()
  #attempts = 0

  constructor (init: AnnouncerInit) {
    this.#init = init
    this.#next = new Timer(init.clock, () => { this.#publish() })
    this.#answer = new Timer(init.clock, () => {
      // A seeker that cannot be dialled learns of a member only this way.
      if ([...this.#seekers].some(([peer, isStale]) => isStale || !init.linked().has(peer))) {
        init.publish(false, [...this.#seekers.keys()].slice(0, MAX_ANSWERED))
      }
      this.#seekers.clear()
    })
  }

  /** At once if this peer has no link. Otherwise there is no hurry, and the less the more members there are. */
  announce (): void {
    const { clock, linked, members } = this.#init
    this.#attempts = 0
    if (linked().size === 0) {
      this.#publish()
    } else {
      this.#next.start(SPACING_MS * (1 + clock.random() * members()))
    }
  }

  /** Answers after `delayMS`, unless another member does so first. */
  heardSeeker (peer: string, delayMS: number, hasRestarted: boolean): void {
    this.#seekers.set(peer, this.#seekers.get(peer) === true || (hasRestarted && this.#init.linked().has(peer)))
    this.#answer.start(delayMS)
  }

  /** An announcement spreads over every connection, so a known member's serves as well as this peer's own. */
  heardAnswer (fromKnownMember: boolean): void {
    this.#seekers.clear()
    if (fromKnownMember && this.#init.linked().size > 0 && ++this.#attempts >= ATTEMPTS_WHILE_LINKED) {
      this.#next.cancel()
    }
  }

  stop (): void {
    this.#next.stop()
    this.#answer.stop()
  }

  #publish (): void {
    const { clock, linked, publish } = this.#init
    const alone = linked().size === 0
    if (alone || this.#attempts < ATTEMPTS_WHILE_LINKED) {
      publish(alone, [])
    }
    if (++this.#attempts < ATTEMPTS_WHILE_ALONE) {
      this.#next.restart(backoff(clock, this.#attempts, SPACING_MS, Infinity))
    }
  }
}
