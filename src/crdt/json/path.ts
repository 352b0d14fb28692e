import { InvalidArgumentError, quote } from '../../errors.ts'
import { describeStep } from '../element/write-value.ts'
import { Container } from './state/item.ts'
import type { Item, JsonPath, Leaf } from './state/item.ts'

/** As it would be written in code, such as `value.columns[0]`. */
export function describePath (path: JsonPath, start = 'value'): string {
  return start + path.map(describeStep).join('')
}

export function checkPath (path: unknown): asserts path is JsonPath {
  if (!Array.isArray(path)) {
    throw new InvalidArgumentError(`A path must be an array of keys and indexes, such as ["columns", 0], not ${quote(path)}`)
  }
  for (let index = 0; index < path.length; index++) {
    const step: unknown = path[index]
    if (typeof step !== 'string' && !(Number.isInteger(step) && step as number >= 0)) {
      throw new InvalidArgumentError(`The step after ${describePath(path.slice(0, index))} must be a key, or an index from 0 up, not ${quote(step)}`)
    }
  }
}

/** Undefined if there is nothing at the path. */
export function findItem (root: Container, path: unknown): Item | undefined {
  checkPath(path)
  let item: Item | undefined = root
  for (let index = 0; index < path.length && item !== undefined; index++) {
    item = item instanceof Container ? item.at(path[index]) : undefined
  }
  return item
}

/** Throws, and says where the path ends, if there is nothing at it. */
export function itemAt (root: Container, path: JsonPath): Item {
  const item = findItem(root, path)
  if (item === undefined) {
    const length = path.findIndex((_, index) => findItem(root, path.slice(0, index + 1)) === undefined)
    throw nothingAt(path.slice(0, length + 1), findItem(root, path.slice(0, length)) as Item)
  }
  return item
}

/** `holder` is what the path leads to without its last step. */
export function nothingAt (path: JsonPath, holder: Item, length?: number): InvalidArgumentError {
  const reason = holder instanceof Container && !holder.isArray ? 'has no such key' : `is ${describeItem(holder, length)}`
  return new InvalidArgumentError(`There is nothing at ${describePath(path)}: ${describePath(path.slice(0, -1))} ${reason}`)
}

export function wrongKind (path: JsonPath, item: Item, wanted: string): InvalidArgumentError {
  return new InvalidArgumentError(`${describePath(path)} must be ${wanted} for this call, and is ${describeItem(item)}`)
}

export function stringAt (root: Container, path: JsonPath): Leaf {
  const item = itemAt(root, path)
  if (item instanceof Container || typeof item.value !== 'string') {
    throw wrongKind(path, item, 'a string')
  }
  return item
}

/** Refuses anything but an integer from 0 to `max`. */
export function checkIndex (path: JsonPath, name: string, value: unknown, max: number): void {
  if (!Number.isInteger(value) || value as number < 0 || value as number > max) {
    throw new InvalidArgumentError(`The ${name} in ${describePath(path)} must be an integer from 0 to ${max}, not ${quote(value)}`)
  }
}

function describeItem (item: Item, length?: number): string {
  if (item instanceof Container) {
    return item.isArray ? `an array of length ${length ?? item.slots.size}` : 'an object'
  }
  const { value } = item
  return typeof value === 'string' || (typeof value === 'number' && Number.isFinite(value)) ? `a ${typeof value}` : quote(typeof value === 'object' && value !== null ? value.value : value)
}
