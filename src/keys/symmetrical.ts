import { InvalidArgumentError, InvalidOptionError, quote } from '../errors.ts'
import { decrypt, encrypt } from './cipher.ts'
import { randomBytes } from './primitives.ts'

export interface SymmetricalKeyOptions {
  /** 16, 24 or 32 bytes: AES-128, -192 or -256. Default 32. */
  keyLength?: number
  /** Extra secret bytes, which every message is bound to. Default 16. */
  ivLength?: number
}

export interface SymmetricalKey {
  /** `keyLength + ivLength` random bytes. */
  raw: Uint8Array
  key: {
    /** A string is encrypted as UTF-8. */
    encrypt(plaintext: Uint8Array | string): Promise<Uint8Array>
    decrypt(ciphertext: Uint8Array): Promise<Uint8Array>
  }
}

const MAX_IV_LENGTH = 1024

/** A fresh AES-GCM key for an app's own use. Collaborations do not need one. */
export async function generateSymmetrical (options?: SymmetricalKeyOptions): Promise<SymmetricalKey> {
  const [keyLength, ivLength] = [options?.keyLength ?? 32, options?.ivLength ?? 16]
  if (![16, 24, 32].includes(keyLength)) {
    throw new InvalidOptionError(`The option keyLength must be 16, 24 or 32, not ${quote(keyLength)}`)
  }
  if (!Number.isInteger(ivLength) || ivLength < 0 || ivLength > MAX_IV_LENGTH) {
    throw new InvalidOptionError(`The option ivLength must be a whole number from 0 to ${MAX_IV_LENGTH}, not ${quote(ivLength)}`)
  }
  const raw = randomBytes(keyLength + ivLength)
  const secret = raw.slice(0, keyLength)
  // A fixed IV would break GCM, so these bytes are associated data and each message gets its own nonce.
  const associated = raw.slice(keyLength)
  return {
    raw,
    key: {
      encrypt: async plaintext =>
        encrypt(secret, typeof plaintext === 'string' ? new TextEncoder().encode(plaintext) : checkBytes(plaintext), associated),
      decrypt: async ciphertext => decrypt(secret, checkBytes(ciphertext), associated)
    }
  }
}

function checkBytes (value: unknown): Uint8Array {
  if (!(value instanceof Uint8Array)) {
    throw new InvalidArgumentError(`Expected a Uint8Array, not a value of type ${typeof value}`)
  }
  return value
}
