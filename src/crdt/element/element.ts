import { InvalidDataError } from '../../errors.ts'
import { checkChangeSize } from '../change-size.ts'
import { stringBytes } from '../string-bytes.ts'
import { isScalar, Tag } from './format.ts'
import { lend } from './loan.ts'
import { decodeValue, readScalar } from './read-value.ts'
import { encodeValue, writeScalar } from './write-value.ts'
import type { Scalar } from './format.ts'
import type { Loan } from './loan.ts'
import type { ByteReader } from '../../encoding/byte-reader.ts'
import type { ByteWriter } from '../../encoding/byte-writer.ts'

/** An element that could be mutated. `bytes` is what the replica holds, and users only ever get `value`. */
interface Box extends Loan {
  readonly bytes: Uint8Array
}

/** An element as a replica holds it. Scalars are immutable, and so stand for themselves. */
export type StoredElement = Scalar | Box

/** Checks and copies what a user passed. `name` is what errors call it. */
export function storeElement (value: unknown, name: string): StoredElement {
  const element = isScalar(value) ? value : box(encodeValue(value, name))
  checkChangeSize(elementBytes(element))
  return element
}

/** The value to give a user. It is the same object at each call, until a user alters it. */
export function elementValue (element: StoredElement): unknown {
  return isScalar(element) ? element : lend(element, unbox)
}

/** The value of an element that no user can have reached yet, for the type's own checks. */
export function newElementValue (element: StoredElement): unknown {
  return isScalar(element) ? element : element.value
}

/** The size of `writeElement`'s output, give or take a few bytes. */
export function elementBytes (element: StoredElement): number {
  if (typeof element === 'string') {
    return 2 + stringBytes(element)
  }
  if (typeof element === 'number') {
    return element === (element | 0) ? 2 + Math.floor((32 - Math.clz32(Math.abs(element))) / 7) : 9
  }
  return isScalar(element) ? 1 : 2 + element.bytes.length
}

export function writeElement (writer: ByteWriter, element: StoredElement): void {
  if (isScalar(element)) {
    writeScalar(writer, element)
  } else {
    writer.byte(Tag.boxed).bytes(element.bytes)
  }
}

export function readElement (reader: ByteReader): StoredElement {
  const tag = reader.byte()
  // Copied, so that the element neither changes with the caller's buffer nor keeps all of it alive.
  return tag === Tag.boxed ? box(reader.bytes().slice()) : readScalar(reader, tag)
}

function box (bytes: Uint8Array): Box {
  const value = decodeValue(bytes)
  if (isScalar(value)) {
    throw new InvalidDataError('A scalar element is boxed')
  }
  return { bytes, value, fingerprint: undefined }
}

function unbox ({ bytes }: Box): unknown {
  return decodeValue(bytes)
}
