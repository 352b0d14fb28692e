import { InvalidRecordError, PeerBaseError } from './public-errors.ts'

export * from './public-errors.ts'

/** A writer signed a change that speaks for another. It is neither applied nor kept. */
export class ImpersonationError extends InvalidRecordError {}

/** A short rendering of a bad value, for an error message. */
export function quote (value: unknown): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(value.length > 120 ? `${value.slice(0, 120)}…` : value)
    case 'bigint':
      return `${value}n`
    case 'function':
      return 'a function'
    case 'object':
      return value === null ? 'null' : `an object of class ${Object.getPrototypeOf(value)?.constructor?.name ?? 'Object'}`
    default:
      return String(value)
  }
}

/** Whatever was thrown, as an `Error`. */
export function toError (thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new PeerBaseError(`${quote(thrown)} was thrown`, { cause: thrown })
}

/** What `step` returns, or undefined if it throws. For trying input that may well be somebody else's. */
export function attempt<T> (step: () => T): T | undefined {
  try {
    return step()
  } catch {
    return undefined
  }
}
