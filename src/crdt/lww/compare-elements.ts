import { compareVariants } from '../element/identity.ts'
import type { StoredElement } from '../element/element.ts'

const KINDS = ['null', 'boolean', 'number', 'string', 'object']

/**
 * A total order: null, booleans, numbers with NaN last, strings by code unit, then objects by their
 * encoding. It is 0 only for elements that are alike in all.
 */
export function compareElements (a: StoredElement, b: StoredElement): number {
  if (typeof a === 'string' && typeof b === 'string') {
    return a < b ? -1 : Number(a !== b)
  }
  if (typeof a === 'number' && typeof b === 'number') {
    return a - b || Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || compareVariants(b, a)
  }
  if (typeof a === 'boolean' && typeof b === 'boolean') {
    return Number(a) - Number(b)
  }
  return kindOf(a) - kindOf(b) || compareVariants(a, b)
}

function kindOf (element: StoredElement): number {
  return KINDS.indexOf(element === null ? 'null' : typeof element)
}
