import { x25519 } from '@noble/curves/ed25519.js'
import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { attempt } from '../errors.ts'
import { ownerCapability, writeCapability } from './capability.ts'
import { decrypt, encrypt } from './cipher.ts'
import { agreeWith, identityIdOf, publicKeyOfIdentity } from './identity.ts'
import { Keyring } from './keyring.ts'
import { PUBLIC_KEY_BYTES, randomBytes, SECRET_BYTES, SIGNATURE_BYTES } from './primitives.ts'
import { labelled } from './purpose.ts'
import { bytesOfDocumentName } from './random-name.ts'
import type { Capability } from './capability.ts'
import type { IdentityKey } from './identity.ts'
import type { Verifier } from './verifier.ts'
import { primitives } from '#primitives'

export const GRANTED_ACCESS = ['read', 'write', 'owner'] as const
export type GrantedAccess = typeof GRANTED_ACCESS[number]
/** What somebody can do under a collaboration's current keys. */
export type Access = GrantedAccess | 'none'

/** By identity id, who a rotation kept. */
export type Roster = ReadonlyMap<string, GrantedAccess>

/** New keys, sealed to each identity that is kept. They are of one length and name nobody. */
export interface Grants {
  readonly ephemeralKey: Uint8Array
  readonly sealed: readonly Uint8Array[]
  /** Encrypted under the new keys. */
  readonly roster: Uint8Array
}

/**
 * `next` holds the new owner's key. Opening a grant takes the identity and the old keys, so a stolen repo is not enough.
 * `postscript` follows the roster, where release 1.0 does not look. So does the new owner key's signature of the old log's id.
 */
export function sealGrants (old: Keyring, next: Keyring, roster: Roster, postscript: Uint8Array = new Uint8Array()): Grants {
  const { readSecret, writeSecret, ownerSecret } = next.capability as Required<Capability>
  const secrets = { read: readSecret, write: writeSecret, owner: ownerSecret }
  const ephemeralSecret = randomBytes(SECRET_BYTES)
  const ephemeralKey = x25519.getPublicKey(ephemeralSecret)
  const list = new ByteWriter().uint(roster.size)
  const sealed = [...roster].map(([id, access]) => {
    const publicKey = publicKeyOfIdentity(id)
    const key = old.deriveKey('grant key', agreeWith(ephemeralSecret, publicKey), ephemeralKey, publicKey)
    list.raw(publicKey).byte(GRANTED_ACCESS.indexOf(access))
    return encrypt(key, Uint8Array.of(GRANTED_ACCESS.indexOf(access), ...secrets[access]), labelled('grant', next.verifier.idBytes))
  })
  return { ephemeralKey, sealed, roster: next.sealNote('roster', list.raw(postscript).raw(next.signAsOwner('succession', old.verifier.idBytes)).finish()) }
}

/** The new keys, if one of the grants is for `identity` and holds those that `successor` names. */
export function openGrant (grants: Grants, successor: Verifier, old: Keyring, identity: IdentityKey): { keyring: Keyring, roster: Roster, postscript: Uint8Array, isEndorsed: boolean } | undefined {
  const { app, name, ownerPublicKey, writePublicKey } = successor.descriptor
  const key = attempt(() => old.deriveKey('grant key', identity.agree(grants.ephemeralKey), grants.ephemeralKey, identity.publicKey))
  const [grant] = grants.sealed.flatMap(sealed => (key && attempt(() => decrypt(key, sealed, labelled('grant', successor.idBytes)))) ?? [])
  return grant && attempt(() => {
    const reader = new ByteReader(grant)
    const [access, secret] = [reader.choice(GRANTED_ACCESS), reader.raw(SECRET_BYTES)]
    const capabilities = { read: { readSecret: secret, ownerPublicKey, writePublicKey }, write: writeCapability(secret, ownerPublicKey), owner: ownerCapability(secret) }
    const keyring = new Keyring(app, name, capabilities[access])
    const opened = openRoster(grants, keyring)
    // Without this, anyone who can read a document could close a log of their own making into it. Release 1.0 does not sign
    // it, so it is insisted on only for the names that `create` gives.
    const isEndorsed = opened.postscript.length >= SIGNATURE_BYTES &&
      primitives.verify(ownerPublicKey, successor.signable('succession', old.verifier.idBytes), opened.postscript.subarray(-SIGNATURE_BYTES))
    return keyring.verifier.id === successor.id && (isEndorsed || bytesOfDocumentName(name) === undefined) ? { keyring, isEndorsed, ...opened } : undefined
  })
}

function openRoster (grants: Grants, keyring: Keyring): { roster: Roster, postscript: Uint8Array } {
  const reader = new ByteReader(keyring.openNote('roster', grants.roster))
  return { roster: new Map(reader.list(() => [identityIdOf(reader.raw(PUBLIC_KEY_BYTES)), reader.choice(GRANTED_ACCESS)])), postscript: reader.rest() }
}
