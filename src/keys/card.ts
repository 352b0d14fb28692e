import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes } from '../encoding/bytes.ts'
import { InvalidDataError } from '../errors.ts'
import { identityIdOf } from './identity.ts'
import { HASH_BYTES, PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from './primitives.ts'
import { labelled } from './purpose.ts'
import { encodeNames } from './verifier.ts'
import type { IdentityKey } from './identity.ts'
import type { Keyring } from './keyring.ts'
import type { Verifier } from './verifier.ts'
import { primitives } from '#primitives'

const FORMAT = 1

export const MAX_PROOF_BYTES = 4096

/** An identity's signed word that it takes part in a collaboration. */
export interface Card {
  readonly id: string
  readonly publicKey: Uint8Array
  /** Under the keys that it held then. */
  readonly collaborationId: string
  readonly writes: boolean
  /** A signature of `publicKey`, by the write key if it `writes`, and otherwise by the member key. */
  readonly accessProof: Uint8Array
  /** The app's proof of an outside identity, as an encoded value. Empty if there is none. */
  readonly outsideProof: Uint8Array
  readonly bytes: Uint8Array
}

export function createCard (identity: IdentityKey, keyring: Keyring, outsideProof: Uint8Array): Card {
  const { publicKey } = identity
  const body = new ByteWriter().uint(FORMAT).raw(publicKey).raw(keyring.verifier.idBytes).boolean(keyring.canWrite).raw(keyring.proveAccess(publicKey)).bytes(outsideProof).finish()
  return parseCard(concatBytes([body, identity.sign(signable(keyring.verifier, body))]))
}

/** Checks the layout only. */
export function parseCard (given: Uint8Array): Card {
  const bytes = new Uint8Array(given)
  const reader = new ByteReader(bytes)
  reader.format('identity card', FORMAT)
  const publicKey = reader.raw(PUBLIC_KEY_BYTES)
  const fields = { collaborationId: reader.hex(HASH_BYTES), writes: reader.boolean(), accessProof: reader.raw(SIGNATURE_BYTES), outsideProof: reader.bytes() }
  if (reader.remaining !== SIGNATURE_BYTES || fields.outsideProof.length > MAX_PROOF_BYTES) {
    throw new InvalidDataError('An identity card is cut short or too long')
  }
  return { ...fields, id: identityIdOf(publicKey), publicKey, bytes }
}

export function isAuthentic ({ publicKey, bytes }: Card, verifier: Verifier): boolean {
  return primitives.verify(publicKey, signable(verifier, bytes.subarray(0, -SIGNATURE_BYTES)), bytes.subarray(-SIGNATURE_BYTES))
}

export function provenAccess ({ publicKey, writes, accessProof }: Card, verifier: Verifier): 'write' | 'read' | 'none' {
  const { writePublicKey, memberPublicKey } = verifier.descriptor
  if (!primitives.verify(writes ? writePublicKey : memberPublicKey, verifier.signable('access proof', publicKey), accessProof)) {
    return 'none'
  }
  return writes ? 'write' : 'read'
}

// Bound to the names, and not only to the id, so that it can still be checked after a rotation.
function signable ({ descriptor }: Verifier, body: Uint8Array): Uint8Array {
  return labelled('identity card', encodeNames(descriptor), body)
}
