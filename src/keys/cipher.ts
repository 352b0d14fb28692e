import { concatBytes } from '../encoding/bytes.ts'
import { InvalidDataError } from '../errors.ts'
import { NONCE_BYTES, randomBytes, SEALING_BYTES } from './primitives.ts'
import { primitives } from '#primitives'

/** A fresh random nonce, then the AES-GCM ciphertext and tag. */
export function encrypt (key: Uint8Array, plaintext: Uint8Array, associated: Uint8Array): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES)
  return concatBytes([nonce, primitives.encrypt(key, nonce, plaintext, associated)])
}

export function decrypt (key: Uint8Array, sealed: Uint8Array, associated: Uint8Array): Uint8Array {
  if (sealed.length < SEALING_BYTES) {
    throw new InvalidDataError('The ciphertext is cut short')
  }
  try {
    return primitives.decrypt(key, sealed.subarray(0, NONCE_BYTES), sealed.subarray(NONCE_BYTES), associated)
  } catch (cause) {
    throw new InvalidDataError('The ciphertext is damaged, or was made with another key', { cause })
  }
}
