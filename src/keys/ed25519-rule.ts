import { ed25519 } from '@noble/curves/ed25519.js'
import { attempt } from '../errors.ts'

/**
 * Which signatures of vouchers and cards count, on every platform: RFC 8032's cofactored equation, with canonical
 * encodings and no key of small order. Verifiers differ on the rest, and replicas must not.
 */
export function verifyStrictly (publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  return attempt(() => ed25519.verify(signature, message, publicKey, { zip215: false })) ?? false
}
