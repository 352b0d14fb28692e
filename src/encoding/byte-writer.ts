import { fromHex } from './bytes.ts'

const utf8 = new TextEncoder()

/** `TextEncoder` takes longer to start than such a string takes to copy. */
const SHORT_ASCII = /^[ -~]{0,63}$/

/** Builds the binary formats. `ByteReader` has the matching method for each one here. */
export class ByteWriter {
  // V8 keeps arrays of up to 64 bytes on its own heap, where they are much cheaper to make.
  #buffer = new Uint8Array(64)
  #length = 0

  get length (): number {
    return this.#length
  }

  byte (value: number): this {
    this.#reserve(1)
    this.#buffer[this.#length++] = value
    return this
  }

  boolean (value: boolean): this {
    return this.byte(value ? 1 : 0)
  }

  /** A safe integer ≥ 0, as unsigned LEB128. */
  uint (value: number): this {
    this.#reserve(8)
    while (value > 127) {
      this.#buffer[this.#length++] = (value & 127) | 128
      value = Math.floor(value / 128)
    }
    this.#buffer[this.#length++] = value
    return this
  }

  /** An integer within ±2^52, zigzagged into a `uint`. */
  int (value: number): this {
    return this.uint(value < 0 ? -2 * value - 1 : 2 * value)
  }

  /** Bytes whose length the reader knows. */
  raw (bytes: Uint8Array): this {
    this.#reserve(bytes.length)
    this.#buffer.set(bytes, this.#length)
    this.#length += bytes.length
    return this
  }

  /** An id held as hex, written as its bytes. */
  hex (id: string): this {
    return this.raw(fromHex(id))
  }

  bytes (bytes: Uint8Array): this {
    return this.uint(bytes.length).raw(bytes)
  }

  /**
   * Any JavaScript string, exactly. UTF-8 cannot hold a lone surrogate, so a string with one is
   * written as UTF-16LE. The low bit of the length prefix says which.
   */
  string (value: string): this {
    if (SHORT_ASCII.test(value)) {
      this.uint(value.length * 2).#reserve(value.length)
      for (let i = 0; i < value.length; i++) {
        this.#buffer[this.#length++] = value.charCodeAt(i)
      }
      return this
    }
    if (value.isWellFormed()) {
      const bytes = utf8.encode(value)
      return this.uint(bytes.length * 2).raw(bytes)
    }
    this.uint(value.length * 4 + 1)
    for (let i = 0; i < value.length; i++) {
      const unit = value.charCodeAt(i)
      this.byte(unit & 255).byte(unit >> 8)
    }
    return this
  }

  /** A count, then each item. */
  list<T> (items: readonly T[], write: (item: T) => unknown): this {
    this.uint(items.length)
    for (const item of items) {
      write(item)
    }
    return this
  }

  /** A copy of all that has been written. */
  finish (): Uint8Array {
    return this.#buffer.slice(0, this.#length)
  }

  #reserve (extra: number): void {
    if (this.#length + extra > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(this.#buffer.length * 4, this.#length + extra + 128))
      grown.set(this.#buffer)
      this.#buffer = grown
    }
  }
}
