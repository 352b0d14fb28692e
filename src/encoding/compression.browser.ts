import { deflateSync, inflateSync } from 'fflate'

export function deflate (bytes: Uint8Array): Uint8Array {
  return deflateSync(bytes)
}

/** Never produces more than `size` bytes, whatever the input expands to. */
export function inflate (bytes: Uint8Array, size: number): Uint8Array {
  return inflateSync(bytes, { out: new Uint8Array(size) })
}
