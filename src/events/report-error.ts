import type { Emitter } from './event-queue.ts'

/** Gives an error to the first of `emitters` with an `error` listener, or else to the console. It never throws. */
export function reportError (error: Error, ...emitters: Emitter[]): void {
  try {
    if (!emitters.some(emitter => emitter.emit('error', error))) {
      print('peer-base has no listener for this error:', error)
    }
  } catch (thrown) {
    print('A peer-base error listener threw:', thrown, 'It had been given:', error)
  }
}

function print (...values: unknown[]): void {
  // eslint-disable-next-line no-console
  console.error(...values)
}
