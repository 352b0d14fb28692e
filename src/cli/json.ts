import { printable } from './printable.ts'

/** One line of JSON. A `Date` becomes an ISO 8601 string by itself. */
export function toJson (value: unknown): string {
  return printable(JSON.stringify(value, (_, item: unknown) => {
    if (item instanceof Set || item instanceof Map) {
      return [...item]
    }
    if (item instanceof Uint8Array) {
      return Buffer.from(item).toString('base64')
    }
    return typeof item === 'number' && !Number.isFinite(item) ? String(item) : item
  }))
}
