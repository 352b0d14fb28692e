const DIGIT = 2 ** 32
const DIGIT_BITS = 32n
const AMPLE = 1n << 128n

/**
 * A sum of finite numbers that is rounded only when read. It therefore does not depend on the order
 * of its terms, and a term can be taken out again without going over the others.
 */
export class ExactSum {
  // The sum is #scaled / DIGIT ** #places.
  #scaled = 0n
  #places = 0

  add (term: number): void {
    let places = 0
    for (; !Number.isInteger(term); places++) {
      term *= DIGIT
    }
    if (places > this.#places) {
      this.#scaled <<= DIGIT_BITS * BigInt(places - this.#places)
      this.#places = places
    }
    this.#scaled += BigInt(term) << (DIGIT_BITS * BigInt(this.#places - places))
  }

  /** The nearest number, or an infinity if the sum is beyond them all. */
  rounded (): number {
    let scaled = this.#scaled
    let places = this.#places
    // Shortened so that `Number` cannot overflow. The lowest bit tells it whether anything was cut off.
    for (; places > 0 && (scaled > AMPLE || scaled < -AMPLE); places--) {
      scaled = (scaled >> DIGIT_BITS) | (BigInt.asUintN(32, scaled) === 0n ? 0n : 1n)
    }
    let sum = Number(scaled)
    for (; places > 0; places--) {
      sum /= DIGIT
    }
    return sum
  }
}
