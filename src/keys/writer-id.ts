import { toHex } from '../encoding/bytes.ts'

export const WRITER_ID_BYTES = 16

/** The start of a writer's public key, in hex. */
export type WriterId = string

export function writerIdOf (publicKey: Uint8Array): WriterId {
  return toHex(publicKey.subarray(0, WRITER_ID_BYTES))
}
