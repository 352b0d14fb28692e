import { toError } from '../errors.ts'
import type { EventEmitter } from 'eventemitter3'

/** Any emitter, whatever its events. */
export type Emitter = Pick<EventEmitter<string>, 'emit' | 'listenerCount'>

/**
 * Stands between the library and an app's listeners. Events go out in order, only when the state is
 * consistent, and never inside one another, so a listener may call a mutator. One that throws is reported.
 */
export class EventQueue {
  readonly #report: (error: Error, source: Emitter) => void
  readonly #isHeld: () => boolean
  #queue: Array<{ emitter: Emitter, event: string, args: unknown[] }> = []
  #flushing = false

  /** Nothing goes out while `isHeld`. */
  constructor (report: (error: Error, source: Emitter) => void, isHeld = (): boolean => false) {
    this.#isHeld = isHeld
    this.#report = report
  }

  add (emitter: Emitter, event: string, ...args: unknown[]): void {
    if (emitter.listenerCount(event) > 0) {
      this.#queue.push({ emitter, event, args })
    }
  }

  flush (): void {
    if (this.#flushing || this.#queue.length === 0 || this.#isHeld()) {
      return
    }
    this.#flushing = true
    // The loop also visits what listeners add to the queue.
    for (const { emitter, event, args } of this.#queue) {
      try {
        emitter.emit(event, ...args)
      } catch (error) {
        this.#report(toError(error), emitter)
      }
    }
    this.#queue = []
    this.#flushing = false
  }
}
