import { fromHex, toHex } from '../../encoding/bytes.ts'
import { InvalidDataError } from '../../errors.ts'
import type { ByteReader } from '../../encoding/byte-reader.ts'
import type { ByteWriter } from '../../encoding/byte-writer.ts'

/**
 * `units / 2 ** scale`, which holds any sum of finite numbers exactly. Adding floats rounds at each
 * step, so replicas that added the same ones in different orders would disagree.
 */
export interface Amount {
  readonly units: bigint
  readonly scale: number
}

export const ZERO: Amount = { units: 0n, scale: 0 }

/** The least float is `2 ** -1074`. */
const MAX_SCALE = 1074

/** Room for `2 ** 53` times the greatest float, at the finest scale. */
const MAX_UNIT_BYTES = Math.ceil((53 + 1024 + MAX_SCALE) / 8)

/** Enough bits above a float's 53 that the lowest can stand for all that were cut off. */
const ROUNDING_BITS = 64

/** `value` must be finite. */
export function toAmount (value: number): Amount {
  let scale = 0
  while (!Number.isInteger(value)) {
    value *= 2
    scale++
  }
  return { units: BigInt(value), scale }
}

export function add (a: Amount, b: Amount): Amount {
  const scale = Math.max(a.scale, b.scale)
  return { units: (a.units << BigInt(scale - a.scale)) + (b.units << BigInt(scale - b.scale)), scale }
}

export function negate ({ units, scale }: Amount): Amount {
  return { units: -units, scale }
}

/** The nearest number, or an infinity if the amount is beyond them all. */
export function toNumber (amount: Amount): number {
  const { units, scale } = amount
  if (scale === 0) {
    return Number(units)
  }
  if (units < 0n) {
    return -toNumber(negate(amount))
  }
  const cut = Math.max(0, units.toString(16).length * 4 - ROUNDING_BITS)
  const kept = units >> BigInt(cut)
  const rounded = Number(kept << BigInt(cut) === units ? kept : kept | 1n)
  // In two steps, because some engines give 0 for the least powers of two.
  const half = (cut - scale) >> 1
  return rounded * 2 ** half * 2 ** (cut - scale - half)
}

/** The scale, the sign, then the magnitude of the units as big-endian bytes. */
export function writeAmount (writer: ByteWriter, { units, scale }: Amount): void {
  const digits = (units < 0n ? -units : units).toString(16)
  writer.uint(scale).boolean(units < 0n).bytes(fromHex(digits.length % 2 === 0 ? digits : `0${digits}`))
}

export function readAmount (reader: ByteReader): Amount {
  const scale = reader.uint()
  const negative = reader.boolean()
  const bytes = reader.bytes()
  if (scale > MAX_SCALE || bytes.length > MAX_UNIT_BYTES) {
    throw new InvalidDataError('A counter holds an amount that no numbers add up to')
  }
  const magnitude = BigInt(`0x0${toHex(bytes)}`)
  return { units: negative ? -magnitude : magnitude, scale }
}
