import { ByteReader } from '../../encoding/byte-reader.ts'
import { InvalidDataError } from '../../errors.ts'
import { MAX_ELEMENT_DEPTH, Tag } from './format.ts'
import type { Scalar } from './format.ts'

/** Reads the rest of a scalar whose tag has been read. */
export function readScalar (reader: ByteReader, tag: number): Scalar {
  switch (tag) {
    case Tag.null:
      return null
    case Tag.false:
      return false
    case Tag.true:
      return true
    case Tag.integer:
      return reader.int()
    case Tag.float:
      return readFloat(reader)
    case Tag.nan:
      return NaN
    case Tag.string:
      return reader.string()
    default:
      throw new InvalidDataError(`The element tag ${tag} is unknown`)
  }
}

/** The inverse of `encodeValue`. The result shares no memory with `bytes`. */
export function decodeValue (bytes: Uint8Array): unknown {
  return decode(bytes, readScalar)
}

/** The inverse of `encodeData`. */
export function decodeData (bytes: Uint8Array): unknown {
  return decode(bytes, (reader, tag) => tag === Tag.undefined ? undefined : readScalar(reader, tag))
}

type ReadLeaf = (reader: ByteReader, tag: number) => unknown

function decode (bytes: Uint8Array, readLeaf: ReadLeaf): unknown {
  const reader = new ByteReader(bytes)
  const value = readValue(reader, 0, readLeaf)
  reader.end()
  return value
}

function readValue (reader: ByteReader, depth: number, readLeaf: ReadLeaf): unknown {
  const tag = reader.byte()
  switch (tag) {
    case Tag.array:
    case Tag.object:
    case Tag.set:
    case Tag.map:
      return readContainer(reader, tag, depth + 1, readLeaf)
    case Tag.bytes:
      return reader.bytes().slice()
    case Tag.date:
      return readDate(reader)
    default:
      return readLeaf(reader, tag)
  }
}

function readContainer (reader: ByteReader, tag: number, depth: number, readLeaf: ReadLeaf): object {
  if (depth > MAX_ELEMENT_DEPTH) {
    throw new InvalidDataError(`An element is nested more than ${MAX_ELEMENT_DEPTH} levels deep`)
  }
  const item = (): unknown => readValue(reader, depth, readLeaf)
  switch (tag) {
    case Tag.object:
      // Unlike assignment, `fromEntries` makes `__proto__` an ordinary key.
      return Object.fromEntries(reader.list(() => [reader.string(), item()]))
    case Tag.map:
      return new Map(reader.list(() => [item(), item()]))
    case Tag.set:
      return new Set(reader.list(item))
    default:
      return reader.list(item)
  }
}

function readFloat (reader: ByteReader): number {
  const bytes = reader.raw(8)
  return new DataView(bytes.buffer, bytes.byteOffset).getFloat64(0, true)
}

function readDate (reader: ByteReader): Date {
  const date = new Date(readFloat(reader))
  if (Number.isNaN(date.getTime())) {
    throw new InvalidDataError('An element holds an invalid date')
  }
  return date
}
