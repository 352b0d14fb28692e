import { createCipheriv, createHash } from 'node:crypto'

// Repeatable randomness: the keystream of AES-CTR under a key made from the seed.
export class Random {
  #stream
  #pool = Buffer.alloc(0)

  constructor (seed) {
    this.#stream = createCipheriv('aes-256-ctr', createHash('sha256').update(String(seed)).digest(), Buffer.alloc(16))
  }

  bytes (length) {
    return new Uint8Array(this.#stream.update(Buffer.alloc(length)))
  }

  fraction () {
    if (this.#pool.length === 0) {
      this.#pool = Buffer.from(this.bytes(4096))
    }
    const value = this.#pool.readUInt32LE(0)
    this.#pool = this.#pool.subarray(4)
    return value / 2 ** 32
  }

  // From `min` to `max`, both included.
  integer (min, max) {
    return min + Math.floor(this.fraction() * (max - min + 1))
  }

  chance (probability) {
    return this.fraction() < probability
  }

  pick (items) {
    return items[this.integer(0, items.length - 1)]
  }

  shuffle (items) {
    return items.map(item => [this.fraction(), item]).sort((a, b) => a[0] - b[0]).map(([, item]) => item)
  }
}
