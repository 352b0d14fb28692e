// The two signed statements that make up a document's members. Each is bound to the document's names, and so can be checked
// under any of its keys.
//
//   entry      = FORMAT bytes(card) bytes(ownerProof) uint(time) bytes(profile) list(publicKey signature) signature
//   invitation = FORMAT publicKey collaborationId writes byKey bytes(toKey) uint(time) signature signature

import { decodeValue } from '../../../crdt/element/read-value.ts'
import { encodeValue } from '../../../crdt/element/write-value.ts'
import { ByteReader } from '../../../encoding/byte-reader.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { concatBytes } from '../../../encoding/bytes.ts'
import { attempt } from '../../../errors.ts'
import { createCard, parseCard } from '../../../keys/card.ts'
import { identityIdOf } from '../../../keys/identity.ts'
import { HASH_BYTES, PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from '../../../keys/primitives.ts'
import { labelled } from '../../../keys/purpose.ts'
import { encodeNames } from '../../../keys/verifier.ts'
import { isPlainObject } from '../../../options.ts'
import type { Card } from '../../../keys/card.ts'
import type { IdentityKey } from '../../../keys/identity.ts'
import type { Keyring } from '../../../keys/keyring.ts'
import type { Purpose } from '../../../keys/purpose.ts'
import type { Verifier } from '../../../keys/verifier.ts'
import type { DatedProfile } from '../../hooks.ts'
import { primitives } from '#primitives'

const FORMAT = 1
export const MAX_PROFILE_BYTES = 4096
const MAX_ENTRY_BYTES = 4 * MAX_PROFILE_BYTES
const MAX_HELD = 64
const NOTHING = new Uint8Array()

/** An identity's word that it is a member. */
export interface Entry {
  readonly card: Card
  /** Under the keys that the card names. */
  readonly isOwner: boolean
  readonly profile: DatedProfile | undefined
  /** By id, the proofs that it also has the secrets of these invitations and earlier identities. */
  readonly holds: ReadonlyMap<string, Uint8Array>
  readonly bytes: Uint8Array
}

export interface InvitationRecord {
  readonly id: string
  readonly collaborationId: string
  readonly access: 'read' | 'write'
  readonly by: string
  readonly to: string | undefined
  readonly createdAt: number
}

export function signEntry (self: IdentityKey, keyring: Keyring, profile: DatedProfile | undefined, held: readonly IdentityKey[], earlier: Entry | undefined): Uint8Array {
  const { verifier } = keyring
  const holds = new Map([...earlier?.holds ?? [], ...held.map(key => [key.identity.id, concatBytes([key.publicKey, key.sign(signable('came by', verifier, self.publicKey))])] as const)])
  const out = new ByteWriter().uint(FORMAT).bytes(createCard(self, keyring, NOTHING).bytes)
  out.bytes(keyring.capability.ownerSecret === undefined ? NOTHING : keyring.signAsOwner('owner proof', self.publicKey))
  out.uint(profile?.time ?? 0).bytes(profile === undefined ? NOTHING : encodeValue(profile.value, 'profile'))
  const body = out.list([...holds.values()].slice(-MAX_HELD), proof => out.raw(proof)).finish()
  return concatBytes([body, self.sign(signable('member entry', verifier, body))])
}

/** Undefined unless it is authentic. The card's own proofs are left to `Authors`. */
export function readEntry (bytes: Uint8Array, verifier: Verifier): Entry | undefined {
  return attempt(() => {
    const reader = new ByteReader(bytes)
    reader.format('member entry', FORMAT)
    const [card, ownerProof, time, profile] = [parseCard(reader.bytes()), reader.bytes(), reader.uint(), reader.bytes()]
    const proofs = reader.list(() => reader.raw(PUBLIC_KEY_BYTES + SIGNATURE_BYTES), MAX_HELD)
    if (bytes.length > MAX_ENTRY_BYTES || !primitives.verify(card.publicKey, signable('member entry', verifier, bytes.subarray(0, reader.offset)), reader.rest())) {
      return undefined
    }
    const value = profile.length === 0 ? undefined : decodeValue(profile)
    const isProof = (proof: Uint8Array): boolean => primitives.verify(proof.subarray(0, PUBLIC_KEY_BYTES), signable('came by', verifier, card.publicKey), proof.subarray(PUBLIC_KEY_BYTES))
    return {
      card,
      isOwner: ownerProof.length === SIGNATURE_BYTES && primitives.verify(verifier.descriptor.ownerPublicKey, verifier.signable('owner proof', card.publicKey), ownerProof),
      profile: isPlainObject(value) ? { time, value: value as DatedProfile['value'] } : undefined,
      holds: new Map(proofs.filter(isProof).map(proof => [identityIdOf(proof.subarray(0, PUBLIC_KEY_BYTES)), proof])),
      bytes
    }
  })
}

/** The invitation signs too, so that nobody can pass a member off as one. */
export function signInvitation (invitation: IdentityKey, by: IdentityKey, verifier: Verifier, writes: boolean, to: Uint8Array | undefined, time: number): Uint8Array {
  const body = new ByteWriter().uint(FORMAT).raw(invitation.publicKey).raw(verifier.idBytes).boolean(writes).raw(by.publicKey).bytes(to ?? NOTHING).uint(time).finish()
  return concatBytes([body, ...[invitation, by].map(key => key.sign(signable('invitation', verifier, body)))])
}

export function readInvitation (bytes: Uint8Array, verifier: Verifier): InvitationRecord | undefined {
  return attempt(() => {
    const reader = new ByteReader(bytes)
    reader.format('invitation', FORMAT)
    const [own, collaborationId, writes, by, to, createdAt] = [reader.raw(PUBLIC_KEY_BYTES), reader.hex(HASH_BYTES), reader.boolean(), reader.raw(PUBLIC_KEY_BYTES), reader.bytes(), reader.uint()]
    const signed = signable('invitation', verifier, bytes.subarray(0, reader.offset))
    const record = { id: identityIdOf(own), collaborationId, access: writes ? 'write' : 'read', by: identityIdOf(by), to: to.length === PUBLIC_KEY_BYTES ? identityIdOf(to) : undefined, createdAt } as const
    return [own, by].every(key => primitives.verify(key, signed, reader.raw(SIGNATURE_BYTES))) ? record : undefined
  })
}

function signable (purpose: Purpose, { descriptor }: Verifier, body: Uint8Array): Uint8Array {
  return labelled(purpose, encodeNames(descriptor), body)
}
