// Plans for the calls that name their target by a path. Each checks its arguments, and changes nothing.

import { InvalidArgumentError, quote } from '../../../errors.ts'
import { checkIndex, checkPath, describePath, itemAt, nothingAt, wrongKind } from '../path.ts'
import { Container } from '../state/item.ts'
import { Fields, MOVE_BYTES, Moved } from './literal.ts'
import { Plan } from './plan.ts'
import type { Literal, LiteralReader } from './literal.ts'
import type { Item, JsonPath } from '../state/item.ts'

export function planSet (root: Container, path: JsonPath, value: unknown, reader: LiteralReader): Plan {
  checkPath(path)
  const plan = new Plan()
  const literal = reader.read(value, () => describePath(path))
  if (path.length === 0) {
    if (!(literal instanceof Fields)) {
      throw new InvalidArgumentError(`The whole value must be a plain object, not ${quote(value)}`)
    }
    root.slots.forEach((_, key) => { plan.assign(root, key, undefined) })
    literal.keys.forEach((key, index) => { plan.assign(root, key, literal.values[index]) })
    return plan
  }
  const holder = itemAt(root, path.slice(0, -1))
  const step = path[path.length - 1]
  if (holder instanceof Container && !holder.isArray) {
    reader.countKey(`${step}`)
    plan.assign(holder, `${step}`, literal)
  } else if (holder instanceof Container && step === holder.slots.size) {
    plan.insert(holder, keyBefore(holder, step), [literal])
  } else {
    plan.assign(holder as Container, itemAt(root, path).key, literal)
  }
  return plan
}

export function planRemove (root: Container, path: JsonPath): Plan {
  const { parent, key } = innerItemAt(root, path, 'removed')
  const plan = new Plan()
  plan.assign(parent as Container, key, undefined)
  return plan
}

export function planSplice (array: Container, path: JsonPath, [index, deleteCount, insert = []]: readonly unknown[], reader: LiteralReader): Plan {
  if (!Array.isArray(insert)) {
    throw new InvalidArgumentError(`${describePath(path)} is an array, so what is inserted must be an array too, not ${quote(insert)}`)
  }
  checkIndex(path, 'index', index, array.slots.size)
  checkIndex(path, 'deleteCount', deleteCount, array.slots.size - (index as number))
  const start = index as number
  const plan = new Plan()
  plan.insert(array, keyBefore(array, start), Array.from(insert, (value, offset): Literal => reader.read(value, () => describePath([...path, start + offset]))))
  array.positions?.keys(start, start + (deleteCount as number)).forEach(key => { plan.assign(array, key, undefined) })
  return plan
}

/** `to` is a path in the document as it is once the item has been taken out. */
export function planMove (root: Container, from: JsonPath, to: JsonPath, reader: LiteralReader): Plan {
  const item = innerItemAt(root, from, 'moved')
  const plan = new Plan()
  checkPath(to)
  if (to.length === 0) {
    throw new InvalidArgumentError('Nothing can be moved to the empty path, which is the whole value')
  }
  const skipping = (holder: Item, step: string | number): string | number => {
    return holder === item.parent && item.parent.isArray && typeof step === 'number' && step >= (from[from.length - 1] as number) ? step + 1 : step
  }
  const lengthOf = (holder: Item): number | undefined => holder instanceof Container ? holder.slots.size - Number(holder === item.parent) : undefined
  const holder = to.slice(0, -1).reduce<Item>((above, step, index) => {
    const next = above instanceof Container ? above.at(skipping(above, step)) : undefined
    if (next === undefined || next === item) {
      throw next === item ? new InvalidArgumentError(`${describePath(from)} cannot be moved into itself`) : nothingAt(to.slice(0, index + 1), above, lengthOf(above))
    }
    return next
  }, root)
  const step = to[to.length - 1]
  if (!(holder instanceof Container)) {
    throw wrongKind(to.slice(0, -1), holder, 'an object or an array')
  }
  if (holder.isArray) {
    checkIndex(to.slice(0, -1), 'index', step, lengthOf(holder) as number)
  }
  if (holder !== item.parent || `${step}` !== `${from[from.length - 1]}`) {
    reader.count(MOVE_BYTES + `${step}`.length)
    plan.assign(item.parent as Container, item.key, undefined)
    holder.isArray ? plan.insert(holder, keyBefore(holder, skipping(holder, step) as number), [new Moved(item)]) : plan.assign(holder, `${step}`, new Moved(item))
  }
  return plan
}

function innerItemAt (root: Container, path: JsonPath, done: string): Item {
  const item = itemAt(root, path)
  if (item === root) {
    throw new InvalidArgumentError(`The empty path is the whole value, which cannot be ${done}`)
  }
  return item
}

function keyBefore (array: Container, index: number): number | undefined {
  return index === 0 ? undefined : array.positions?.keyAt(index - 1)
}
