import { InvalidOptionError, quote, toError } from '../../errors.ts'
import { storeElement } from '../element/element.ts'
import { containerKind, LiteralReader } from './edit/literal.ts'
import type { StoredElement } from '../element/element.ts'

/** Checks and copies the option `initial`, by top-level key. Equal values give equal bytes, whatever the order of their keys. */
export function readInitial (given: unknown): ReadonlyMap<string, StoredElement> {
  if (containerKind(given) !== 'Object') {
    throw new InvalidOptionError(`The option initial must be a plain object, not ${quote(given)}`)
  }
  try {
    new LiteralReader().read(given, () => 'initial')
  } catch (cause) {
    throw new InvalidOptionError(`The option ${toError(cause).message}`, { cause })
  }
  return new Map(Object.entries(given as object).filter(([, value]) => value !== undefined).map(([key, value]) => [key, storeElement(withSortedKeys(value), 'initial')]))
}

function withSortedKeys (value: unknown): unknown {
  switch (containerKind(value)) {
    case 'Object':
      return Object.fromEntries(Object.entries(value as object).sort(([a], [b]) => a < b ? -1 : 1).map(([key, inner]) => [key, withSortedKeys(inner)]))
    case 'Array':
      return (value as unknown[]).map(withSortedKeys)
    default:
      return value
  }
}
