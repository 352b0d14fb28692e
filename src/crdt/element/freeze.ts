import { builtInClass } from './format.ts'

const MUTATING = /^(set|add$|delete$|clear$|getOrInsert)/

/** By class: properties that hide its mutating methods, which `Object.freeze` does not stop. */
const GUARDS: Record<string, PropertyDescriptorMap | undefined> = { Set: guardsFor(Set), Map: guardsFor(Map), Date: guardsFor(Date) }

/**
 * Freezes plain data in place, at every depth. It passes over what is frozen already, so the unchanged parts of a
 * value cost one check each. Bytes cannot be frozen, and instances of other classes are left as they are.
 */
export function freeze<Value> (value: Value): Value {
  // No recursion, because an ormap may be of any depth.
  const due: object[] = []
  const add = (item: unknown): unknown => Object.isFrozen(item) || due.push(item as object)
  add(value)
  for (let next = due.pop(); next !== undefined; next = due.pop()) {
    const kind = Object.isFrozen(next) ? '' : builtInClass(next) ?? ''
    const guards = GUARDS[kind]
    if (guards !== undefined) {
      (Object.freeze(Object.defineProperties(next, guards)) as Partial<Map<unknown, unknown>>).forEach?.((item, key) => [add(key), add(item)])
    } else if (kind === 'Object' || kind === 'Array') {
      Object.values(Object.freeze(next)).forEach(add)
    }
  }
  return value
}

function guardsFor ({ prototype }: { prototype: object }): PropertyDescriptorMap {
  return Object.fromEntries(Object.getOwnPropertyNames(prototype).filter(name => MUTATING.test(name)).map(name => [name, { value: refuse }]))
}

function refuse (): never {
  throw new TypeError('This shared value is frozen. Change it with a mutator, or change a copy')
}
