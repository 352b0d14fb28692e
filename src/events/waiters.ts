import { OptionReader } from '../options.ts'

export interface AbortOptions {
  signal?: AbortSignal
}

export function readSignal (given: unknown): AbortSignal | undefined {
  const options = new OptionReader(given)
  const signal = options.get('signal')
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw options.invalid('signal', 'an AbortSignal')
  }
  signal?.throwIfAborted()
  return signal
}

/** Callers who wait for the same thing, each of whom may give up. */
export class Waiters {
  readonly #waiting = new Set<(error?: unknown) => void>()

  async wait (signal: AbortSignal | undefined): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      const onAbort = (): void => { settle(signal?.reason) }
      const settle = (error?: unknown): void => {
        this.#waiting.delete(settle)
        signal?.removeEventListener('abort', onAbort)
        if (error === undefined) {
          resolve()
        } else {
          reject(error)
        }
      }
      this.#waiting.add(settle)
      signal?.addEventListener('abort', onAbort)
    })
  }

  /** Resolves them all, or with `error` rejects them. */
  settle (error?: Error): void {
    this.#waiting.forEach(settle => { settle(error) })
  }
}
