import { InvalidArgumentError, quote } from '../../errors.ts'

/** Refuses anything but an integer from 0 to `max`. */
export function checkUpTo (name: string, value: number, max: number): void {
  if (!Number.isInteger(value) || value < 0 || value > max) {
    throw new InvalidArgumentError(`The ${name} must be an integer from 0 to ${max}, not ${quote(value)}`)
  }
}

/** Refuses anything but the index of one of `length` elements. */
export function checkElementIndex (index: number, length: number): void {
  if (length === 0) {
    throw new InvalidArgumentError(`There is nothing at the index ${quote(index)}: the length is 0`)
  }
  checkUpTo('index', index, length - 1)
}

/** Refuses a removal that reaches outside `length` elements. Removing nothing is allowed at the very end too. */
export function checkRemoval (index: number, count: number, length: number): void {
  if (count === 0) {
    checkUpTo('index', index, length)
  } else {
    checkElementIndex(index, length)
    checkUpTo('count', count, length - index)
  }
}
