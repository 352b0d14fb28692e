import { quote, UnknownTypeError } from '../errors.ts'
import { gset } from './gset.ts'
import { nearestName } from './nearest-name.ts'
import { rga } from './rga.ts'
import { text } from './text.ts'
import type { CrdtType } from './crdt.ts'
import type { GSetChange, GSetMethods } from './gset.ts'
import type { RgaChange, RgaMethods } from './rga.ts'
import type { TextChange, TextMethods } from './text.ts'

/**
 * For each type name: its value, its methods on `shared`, and what its `change` event carries.
 * Augment this interface to add a type.
 */
export interface CollaborationTypes<Element = unknown> {
  gset: { value: Set<Element>, methods: GSetMethods<Element>, change: GSetChange<Element> }
  rga: { value: Element[], methods: RgaMethods<Element>, change: RgaChange<Element> }
  text: { value: string, methods: TextMethods, change: TextChange }
}

const types = new Map<string, CrdtType>(Object.entries({ gset, rga, text }))

export function hasType (name: string): boolean {
  return types.has(name)
}

/** The type called `name`. Anything else throws `UnknownTypeError`. */
export function findType (name: unknown): CrdtType {
  const type = typeof name === 'string' ? types.get(name) : undefined
  if (type === undefined) {
    const nearest = typeof name === 'string' ? nearestName(name, types.keys()) : undefined
    const hint = nearest === undefined ? '' : ` Did you mean ${quote(nearest)}?`
    throw new UnknownTypeError(`There is no type called ${quote(name)}.${hint} The types are: ${[...types.keys()].sort().join(', ')}`)
  }
  return type
}
