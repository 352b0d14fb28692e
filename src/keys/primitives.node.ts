import { createCipheriv, createDecipheriv, createHash, createPrivateKey, createPublicKey, hkdfSync, sign, verify } from 'node:crypto'
import { concatBytes, fromHex } from '../encoding/bytes.ts'
import { SECRET_BYTES, TAG_BYTES } from './primitives.ts'
import type { Primitives } from './primitives.ts'
import type { CipherGCMTypes } from 'node:crypto'

// What precedes the seed in an Ed25519 private key's PKCS #8 encoding (RFC 8410).
const PKCS8_PREFIX = fromHex('302e020100300506032b657004220420')

function cipherName (key: Uint8Array): CipherGCMTypes {
  return `aes-${key.length * 8}-gcm` as CipherGCMTypes
}

export const primitives: Primitives = {
  sha256: bytes => new Uint8Array(createHash('sha256').update(bytes).digest()),

  hkdf: (secret, salt, info) => new Uint8Array(hkdfSync('sha256', secret, salt, info, SECRET_BYTES)),

  signer (seed) {
    const key = createPrivateKey({ key: Buffer.from(concatBytes([PKCS8_PREFIX, seed])), format: 'der', type: 'pkcs8' })
    const { x = '' } = createPublicKey(key).export({ format: 'jwk' })
    return {
      publicKey: new Uint8Array(Buffer.from(x, 'base64url')),
      sign: message => sign(null, message, key)
    }
  },

  verify (publicKey, message, signature) {
    try {
      return verify(null, message, { key: { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey).toString('base64url') }, format: 'jwk' }, signature)
    } catch {
      return false
    }
  },

  encrypt (key, nonce, plaintext, associated) {
    const cipher = createCipheriv(cipherName(key), key, nonce).setAAD(associated)
    return concatBytes([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()])
  },

  decrypt (key, nonce, sealed, associated) {
    const decipher = createDecipheriv(cipherName(key), key, nonce, { authTagLength: TAG_BYTES })
    decipher.setAAD(associated).setAuthTag(sealed.subarray(-TAG_BYTES))
    const { buffer, byteOffset, length } = decipher.update(sealed.subarray(0, -TAG_BYTES))
    // GCM holds nothing back, so this only checks the tag.
    decipher.final()
    return new Uint8Array(buffer, byteOffset, length)
  }
}
