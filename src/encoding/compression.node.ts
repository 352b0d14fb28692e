import { deflateRawSync, inflateRawSync } from 'node:zlib'

export function deflate (bytes: Uint8Array): Uint8Array {
  return deflateRawSync(bytes)
}

/** Never produces more than `size` bytes, whatever the input expands to. */
export function inflate (bytes: Uint8Array, size: number): Uint8Array {
  return inflateRawSync(bytes, { maxOutputLength: Math.max(size, 1) })
}
