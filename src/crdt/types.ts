import { InvalidArgumentError, quote, UnknownTypeError } from '../errors.ts'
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

/** The names that programs have always been able to rely on. */
const ORIGINAL: Record<string, CrdtType> = { gset, rga }

/** An app's own type of one of these names takes its place, so adding a type here breaks no app. */
const ADDED: Record<string, CrdtType> = { text }

const builtIn = new Map(Object.entries({ ...ORIGINAL, ...ADDED }))
const types = new Map(builtIn)

export function hasType (name: string): boolean {
  return types.has(name)
}

export function isBuiltInType (name: string): boolean {
  return builtIn.has(name) && types.get(name) === builtIn.get(name)
}

export function addCustomType (name: string, type: CrdtType): void {
  if (Object.hasOwn(ORIGINAL, name)) {
    throw new InvalidArgumentError(`The type ${quote(name)} is built in. Define yours under another name`)
  }
  types.set(name, type)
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
