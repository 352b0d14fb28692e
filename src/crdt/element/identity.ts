import { toHex } from '../../encoding/bytes.ts'
import { InvalidArgumentError } from '../../errors.ts'
import { newElementValue, storeElement } from './element.ts'
import { builtInClass, isScalar } from './format.ts'
import type { StoredElement } from './element.ts'

/**
 * `storeElement` for the members of a set. A `hashCode` function gives way to its result, so that
 * every replica finds the same identity, and so that an element read from the set still has it.
 */
export function storeSetElement (value: unknown, name: string): StoredElement {
  if (!hasHashCode(value)) {
    // A `Set` cannot hold -0.
    return storeElement(value === 0 ? 0 : value, name)
  }
  const { hashCode } = value
  const result: unknown = typeof hashCode === 'function' ? hashCode.call(value) : hashCode
  if (result === undefined && hashCode !== undefined) {
    throw new InvalidArgumentError(`${name}.hashCode() returned undefined`)
  }
  return storeElement({ ...value, hashCode: result }, name)
}

/**
 * A string that two elements share exactly when a set counts them as one. Take it before a user can
 * reach the element's value.
 */
export function identityOf (element: StoredElement): string {
  const value = newElementValue(element)
  return hasHashCode(value) ? `#${contentKey(value.hashCode)}` : contentKey(value)
}

/** Orders elements of one identity, the same way on every replica. It is 0 only if they are alike in all. */
export function compareVariants (a: StoredElement, b: StoredElement): number {
  if (isScalar(a) || isScalar(b)) {
    // Only 0 and -0 differ and share an identity.
    return Number(Object.is(a, -0)) - Number(Object.is(b, -0))
  }
  const shared = Math.min(a.bytes.length, b.bytes.length)
  for (let i = 0; i < shared; i++) {
    if (a.bytes[i] !== b.bytes[i]) {
      return a.bytes[i] - b.bytes[i]
    }
  }
  return a.bytes.length - b.bytes.length
}

function hasHashCode (value: unknown): value is { hashCode: unknown } {
  return typeof value === 'object' && value !== null && Object.hasOwn(value, 'hashCode') && builtInClass(value) === 'Object'
}

// Every key shows where it ends, so a list of keys can be read in one way only.
function contentKey (value: unknown): string {
  if (typeof value === 'string') {
    return `"${value.length}:${value}`
  }
  if (isScalar(value)) {
    return `${value};`
  }
  if (Array.isArray(value)) {
    return `[${value.map(contentKey).join('')}]`
  }
  if (value instanceof Uint8Array) {
    return `x${toHex(value)};`
  }
  if (value instanceof Date) {
    return `@${value.getTime()};`
  }
  if (value instanceof Set) {
    return `S${unorderedKey(value)}`
  }
  return value instanceof Map ? `M${unorderedKey(value)}` : unorderedKey(Object.entries(value as object))
}

function unorderedKey (items: Iterable<unknown>): string {
  return `{${Array.from(items, contentKey).sort().join('')}}`
}
