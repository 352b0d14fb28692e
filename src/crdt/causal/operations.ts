import { InvalidArgumentError, quote, UnknownTypeError } from '../../errors.ts'
import { elementBytes, newElementValue } from '../element/element.ts'
import { identityOf, storeSetElement } from '../element/identity.ts'
import { NESTABLE_TYPES } from './nestable.ts'
import type { CounterNode } from './counter-node.ts'
import type { Edit } from './entry.ts'
import type { FlagNode } from './flag-node.ts'
import type { MapNode } from './map-node.ts'
import type { NestableType } from './nestable.ts'
import type { Node } from './node.ts'
import type { SetNode } from './set-node.ts'
import type { StoredElement } from '../element/element.ts'

/** A mutator call whose argument has been checked and copied. */
export interface Operation {
  /** About what its argument takes in a delta. */
  readonly bytes: number
  /** Changes nothing. `node` is of the mutator's type. It may throw only if `node` has entries. */
  plan(node: Node, replica: string): Edit
}

type Mutator = (argument: unknown) => Operation

const FLAG_MUTATORS = { enable: () => setFlag(true), disable: () => setFlag(false) }
const SET_MUTATORS = {
  add: (value: unknown) => withElement('add', storeSetElement(value, 'element')),
  remove: (value: unknown) => withElement('remove', bareIdentity(storeSetElement(value, 'element')))
}

/** Every mutator but `applySub`, which only leads to one of these. */
export const MUTATORS: Readonly<Record<NestableType, Readonly<Record<string, Mutator>>>> = {
  ormap: { remove: (key) => removeKey(checkKey(key)) },
  aworset: SET_MUTATORS,
  rworset: SET_MUTATORS,
  mvreg: { write: (value) => withElement('replaceAll', storeSetElement(value, 'value')) },
  ccounter: { inc: (by) => count(checkAmount(by)), dec: (by) => count(-checkAmount(by)) },
  ewflag: FLAG_MUTATORS,
  dwflag: FLAG_MUTATORS
}

export function findMutator (type: NestableType, name: unknown): Mutator {
  if (typeof name !== 'string' || !Object.hasOwn(MUTATORS[type], name)) {
    const names = [...type === 'ormap' ? ['applySub'] : [], ...Object.keys(MUTATORS[type])]
    throw new InvalidArgumentError(`The type ${type} has no mutator called ${quote(name)}. Its mutators are: ${names.join(', ')}`)
  }
  return MUTATORS[type][name]
}

export function checkType (name: unknown): NestableType {
  const type = NESTABLE_TYPES.find((nestable) => nestable === name)
  if (type === undefined) {
    throw new UnknownTypeError(`An ormap cannot hold a type called ${quote(name)}. The types that it can hold are: ${NESTABLE_TYPES.toSorted().join(', ')}`)
  }
  return type
}

export function checkKey (key: unknown): string {
  if (typeof key !== 'string') {
    throw new InvalidArgumentError(`The key of an ormap must be a string, and is ${quote(key)}`)
  }
  return key
}

function checkAmount (by: unknown = 1): number {
  if (typeof by !== 'number' || !Number.isFinite(by)) {
    throw new InvalidArgumentError(`The amount to count by must be a finite number, and is ${quote(by)}`)
  }
  return by
}

function count (by: number): Operation {
  return { bytes: elementBytes(by), plan: (node, replica) => (node as CounterNode).count(replica, by) }
}

function setFlag (enabled: boolean): Operation {
  return { bytes: 0, plan: (node) => (node as FlagNode).set(enabled) }
}

function withElement (method: 'add' | 'remove' | 'replaceAll', element: StoredElement): Operation {
  return { bytes: elementBytes(element), plan: (node) => (node as SetNode)[method](element, identityOf(element)) }
}

function removeKey (key: string): Operation {
  return { bytes: 0, plan: (node) => ({ drop: (node as MapNode).entriesAt(key) }) }
}

/** The least element with the same identity. An `rworset` keeps this of what was removed. */
function bareIdentity (element: StoredElement): StoredElement {
  const value = newElementValue(element)
  return typeof value === 'object' && value !== null && 'hashCode' in value
    ? storeSetElement({ hashCode: value.hashCode }, 'element')
    : element
}
