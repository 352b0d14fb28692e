import { ed25519, x25519 } from '@noble/curves/ed25519.js'
import { base58btc } from 'multiformats/bases/base58'
import { concatBytes } from '../encoding/bytes.ts'
import { attempt, InvalidArgumentError, InvalidKeysError, quote } from '../errors.ts'
import { decodeIdentityString, encodeIdentityString, resemblesSecret } from './key-string.ts'
import { PUBLIC_KEY_BYTES } from './primitives.ts'
import { derive } from './purpose.ts'
import type { Signer } from './primitives.ts'
import type { Purpose } from './purpose.ts'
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
  /** The same secret as 24 words, for `app.signIn`. Whoever has them has every document in the library. */
  recoveryPhrase(): Promise<string>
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
    this.identity = Object.freeze({
      id: identityIdOf(publicKey),
      export: () => encodeIdentityString(seed),
      recoveryPhrase: async () => (await import('./phrase.ts')).encodePhrase(seed)
    })
    keysOfIdentities.set(this.identity.export, this)
  }

  derive (purpose: Purpose, context: Uint8Array): Uint8Array {
    return derive(purpose, this.#seed, context)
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

/** From a recovery phrase, or from an exported string. */
export async function identityKeyOfPhrase (given: unknown): Promise<IdentityKey> {
  if (typeof given !== 'string') {
    throw new InvalidKeysError('not-keys', `A recovery phrase must be a string of 24 words, not ${given === null ? 'null' : typeof given}`)
  }
  return new IdentityKey(resemblesSecret(given) ? decodeIdentityString(given) : (await import('./phrase.ts')).decodePhrase(given))
}

/** The sender's side of `IdentityKey.agree`. */
export function agreeWith (secret: Uint8Array, identityKey: Uint8Array): Uint8Array {
  const shared = attempt(() => x25519.getSharedSecret(secret, ed25519.utils.toMontgomery(identityKey)))
  if (shared === undefined) {
    throw new InvalidArgumentError(`The identity ${quote(identityIdOf(identityKey))} is mistyped: it is not a usable key`)
  }
  return shared
}

export function identityIdOf (publicKey: Uint8Array): string {
  return DID_PREFIX + base58btc.encode(concatBytes([ED25519_CODEC, publicKey]))
}

export function publicKeyOfIdentity (id: string): Uint8Array {
  const publicKey = attempt(() => base58btc.decode(id.slice(DID_PREFIX.length, 100)).slice(-PUBLIC_KEY_BYTES))
  if (publicKey?.length === PUBLIC_KEY_BYTES && identityIdOf(publicKey) === id) {
    return publicKey
  }
  const mayBeSecret = resemblesSecret(id) || (id.length > 60 && !id.startsWith('did:'))
  throw new InvalidArgumentError(`Expected an identity's id, such as "did:key:z6Mk…", and got ${mayBeSecret ? 'a secret' : quote(id)}`)
}
