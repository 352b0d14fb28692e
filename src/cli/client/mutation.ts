import { UsageError } from '../errors.ts'
import { quote } from '../printable.ts'
import type { Shared } from '../../index.ts'

/** The other methods that the built-in types put on `shared`. */
const READERS = ['value', 'get', 'has', 'query', 'iterator', 'positionAt', 'indexAt', 'authors']

/** Checks the arguments now, and gives the function that makes the call. */
export function readMutation ([name, ...texts]: readonly string[]): (shared: Shared) => unknown {
  if (name === undefined) {
    throw new UsageError('The mutator is missing. It follows the type, as in: rga push 1')
  }
  const values = texts.map(parseArgument)
  return shared => {
    const mutators = new Map<string, (...values: unknown[]) => unknown>(
      Object.entries(shared).filter(([key, value]) => typeof value === 'function' && !READERS.includes(key)))
    const mutator = mutators.get(name)
    if (mutator === undefined) {
      throw new UsageError(`This type has no mutator ${quote(name)}. It has ${[...mutators.keys()].join(', ')}`)
    }
    return mutator(...values)
  }
}

// A bare word is not taken for a string: a script's "true" or "12" would then change its type.
function parseArgument (text: string, index: number): unknown {
  try {
    return JSON.parse(text)
  } catch {
    throw new UsageError(`The mutator's argument ${index + 1} is not JSON: ${quote(text)}. A string needs quotes that the shell keeps, as in '"hello"'`)
  }
}
