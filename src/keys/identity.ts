import { ed25519, x25519 } from '@noble/curves/ed25519.js'
import { base58btc } from 'multiformats/bases/base58'
import { concatBytes } from '../encoding/bytes.ts'
import { attempt, InvalidArgumentError, InvalidKeysError, quote } from '../errors.ts'
import { decodeIdentityString, encodeIdentityString, resemblesSecret } from './key-string.ts'
import { PUBLIC_KEY_BYTES } from './primitives.ts'
import type { Signer } from './primitives.ts'
import { primitives } from '#primitives'

const DID_PREFIX = 'did:key:'
/** The multicodec of an Ed25519 public key, as a varint. */
const ED25519_CODEC = Uint8Array.of(0xed, 0x01)

/** Who an app acts for, in all its collaborations. Each repo has its own, unless one is passed in. */
export interface Identity {
  /** A `did:key`. */
  readonly id: string
  /** The secret, as a URL-safe string for the app option `identity`. Whoever has it can act as this identity. */
  export(): string
}

// By each identity's `export`, which stays the same function when a framework wraps the identity in a proxy.
const keysOfIdentities = new WeakMap<object, IdentityKey>()

/** The secret behind an identity. */
export class IdentityKey implements Signer {
  readonly identity: Identity
  readonly publicKey: Uint8Array
  readonly sign: Signer['sign']
  readonly #seed: Uint8Array

  constructor (seed: Uint8Array) {
    const { publicKey, sign } = primitives.signer(seed)
    this.#seed = seed
    this.publicKey = publicKey
    this.sign = sign
    this.identity = Object.freeze({ id: identityIdOf(publicKey), export: () => encodeIdentityString(seed) })
    keysOfIdentities.set(this.identity.export, this)
  }

  /** X25519, under the key that `did:key` defines for an Ed25519 identity. */
  agree (publicKey: Uint8Array): Uint8Array {
    return x25519.getSharedSecret(ed25519.utils.toMontgomerySecret(this.#seed), publicKey)
  }
}

/** From an exported string, or from another app's `identity`. */
export function identityKeyOf (given: unknown): IdentityKey {
  const key = typeof given === 'string' ? new IdentityKey(decodeIdentityString(given)) : keysOfIdentities.get((given as Identity | undefined)?.export as object)
  if (key === undefined) {
    throw new InvalidKeysError('not-keys', "The option identity must be a string from app.identity.export(), or another app's identity")
  }
  return key
}

export function identityIdOf (publicKey: Uint8Array): string {
  return DID_PREFIX + base58btc.encode(concatBytes([ED25519_CODEC, publicKey]))
}

export function publicKeyOfIdentity (id: string): Uint8Array {
  const publicKey = attempt(() => base58btc.decode(id.slice(DID_PREFIX.length, 100)).slice(-PUBLIC_KEY_BYTES))
  if (publicKey?.length === PUBLIC_KEY_BYTES && identityIdOf(publicKey) === id) {
    return publicKey
  }
  throw new InvalidArgumentError(`Expected an identity's id, such as "did:key:z6Mk…", and got ${resemblesSecret(id) ? 'a secret' : quote(id)}`)
}
