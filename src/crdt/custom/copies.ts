import { builtInClass } from '../element/format.ts'
import { fingerprintOf, isIntact } from '../element/loan.ts'

/**
 * Copies what a definition shows of its state, so that callers never hold the state's own objects. A copy is used again
 * for as long as it equals its original. An instance of the definition's own class cannot be copied, and is passed as it is.
 */
export class Copies {
  readonly #copies = new WeakMap<object, object>()
  readonly #originals = new WeakMap<object, object>()

  /** `made` has the copies of this call, so that cycles and shared parts stay what they are. */
  of (original: unknown, made = new Map<unknown, object>()): unknown {
    if (typeof original !== 'object' || original === null) {
      return original
    }
    return made.get(original) ?? this.#copy(original, made)
  }

  /** The original of an unaltered copy, because a mutator may look for its argument in the state by identity. */
  originalOf (value: unknown): unknown {
    const original = this.#originals.get(value as object)
    return original !== undefined && this.of(original) === value ? original : value
  }

  #copy (original: object, made: Map<unknown, object>): object {
    const start = <Copy extends object>(copy: Copy): Copy => {
      made.set(original, copy)
      return copy
    }
    const of = (item: unknown): unknown => this.of(item, made)
    switch (builtInClass(original)) {
      case 'Object': {
        // Spreading first makes `__proto__` an ordinary key.
        const copy = start<Record<string, unknown>>(Object.getPrototypeOf(original) === null ? Object.assign(Object.create(null), original) : { ...original })
        Object.keys(copy).forEach(key => { copy[key] = of(copy[key]) })
        break
      }
      case 'Array':
        start([...original as unknown[]]).forEach((item, index, copy) => { copy[index] = of(item) })
        break
      case 'Set':
        [...original as Set<unknown>].reduce((copy: Set<unknown>, item) => copy.add(of(item)), start(new Set()))
        break
      case 'Map':
        [...original as Map<unknown, unknown>].reduce((copy, [key, item]) => copy.set(of(key), of(item)), start(new Map()))
        break
      case 'Date':
        start(new Date(original as Date))
        break
      case 'Uint8Array':
        // A `Buffer`'s own `slice` would share its memory.
        start(Uint8Array.prototype.slice.call(original))
        break
      default:
        return original
    }
    return start(this.#reuse(original, made.get(original) as object))
  }

  #reuse (original: object, copy: object): object {
    const earlier = this.#copies.get(original)
    if (earlier !== undefined && isIntact(fingerprintOf(copy, false).fill(earlier, 0, 1))) {
      return earlier
    }
    this.#copies.set(original, copy)
    this.#originals.set(copy, original)
    return copy
  }
}
