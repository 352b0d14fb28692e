// Users hold handles, never the classes that do the work. A handle has only the members that API.md names, and none of
// them depends on `this`. So it also works when a framework wraps it in a deep proxy, where private fields would throw.

import { EventEmitter } from 'eventemitter3'

export class Handle<Events extends object = Record<string, unknown[]>> extends EventEmitter<Events> {
  /** Vue leaves an object with a tag of its own unwrapped, and with it Helia and Yjs below, which a proxy would break. */
  get [Symbol.toStringTag] (): string {
    return 'Handle'
  }
}

/** Gives `target` the named members of `source`, by default all its own. Methods are bound, fields are copied, and getters are passed on. */
export function expose<Target extends object, Source extends object, Name extends keyof Source = keyof Source> (
  target: Target, source: Source, names = Object.keys(source) as readonly unknown[] as readonly Name[]
): Target & Pick<Source, Name> {
  for (const name of names) {
    const { value } = descriptorOf(source, name)
    Object.defineProperty(target, name, typeof value === 'function'
      ? { value: value.bind(source), writable: true, configurable: true }
      : { ...value === undefined ? { get: () => source[name] } : { value, enumerable: true }, configurable: true })
  }
  return target as Target & Pick<Source, Name>
}

function descriptorOf (object: object, name: PropertyKey): PropertyDescriptor {
  return Object.getOwnPropertyDescriptor(object, name) ?? descriptorOf(Object.getPrototypeOf(object), name)
}
