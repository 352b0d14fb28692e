import type { ByteReader } from '../../encoding/byte-reader.ts'
import type { ByteWriter } from '../../encoding/byte-writer.ts'

/** Some elements in a row: a string or an array. The engine never changes one in place. */
export interface Content<C> {
  readonly length: number
  slice(start: number, end?: number): C
}

/** What a sequence type tells the engine about its elements. */
export interface ContentFormat<C extends Content<C>, Value> {
  append(head: C, tail: C): C
  join(parts: readonly C[]): C

  /** What users see of `content`. They may do with it as they like. */
  toValue(content: C): Value

  /** About how much `write` takes. */
  bytes(content: C): number

  /** Need not write the length, which `read` is told. */
  write(writer: ByteWriter, content: C): void

  /** Reads exactly `length` elements. The length is not to be trusted. */
  read(reader: ByteReader, length: number): C
}
