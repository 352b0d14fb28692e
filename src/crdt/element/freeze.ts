import { builtInClass } from './format.ts'

const MUTATING = /^(set|add$|delete$|clear$|getOrInsert)/

function refuse (): never {
  throw new TypeError('A shared value is frozen in strict mode. Change it with a mutator, or change a copy')
}

/**
 * Freezes plain data in place, at every depth. It passes over what is frozen already, so the unchanged parts of a
 * value cost one check each. Bytes cannot be frozen, and instances of other classes are left as they are.
 */
export function freeze<Value> (value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) {
    return value
  }
  const kind = builtInClass(value)
  if (kind === 'Object' || kind === 'Array') {
    Object.values(Object.freeze(value)).forEach(freeze)
  } else if (kind === 'Set' || kind === 'Map' || kind === 'Date') {
    // `Object.freeze` does not stop these classes' own methods.
    for (const name of Object.getOwnPropertyNames(Object.getPrototypeOf(value)).filter(name => MUTATING.test(name))) {
      Object.defineProperty(value, name, { value: refuse })
    }
    (Object.freeze(value) as Partial<Map<unknown, unknown>>).forEach?.((item, key) => { freeze(key); freeze(item) })
  }
  return value
}
