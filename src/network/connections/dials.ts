import { setMaxListeners } from '@libp2p/interface'

const DIAL_TIMEOUT_MS = 15_000

/** Bounds each dial in time, and ends those under way when the network stops. */
export class Dials {
  readonly #running = new Set<AbortController>()
  #stopped = false

  async run<T> (dial: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const controller = new AbortController()
    const timeout = setTimeout(() => { controller.abort() }, this.#stopped ? 0 : DIAL_TIMEOUT_MS)
    setMaxListeners(Infinity, controller.signal)
    this.#running.add(controller)
    try {
      return await dial(controller.signal)
    } finally {
      clearTimeout(timeout)
      this.#running.delete(controller)
    }
  }

  stop (): void {
    this.#stopped = true
    this.#running.forEach(controller => { controller.abort() })
  }
}
