// The signed statements that make up a document's members. Each is bound to the document's names, and so can be checked
// under any of its keys.
//
//   entry      = FORMAT bytes(card) bytes(ownerProof) uint(time) bytes(profile) list(proof) list(proof) signature
//   proof      = publicKey signature                 first of invitations, then of earlier identities
//   invitation = FORMAT publicKey collaborationId writes byKey bytes(toKey) uint(time) signature signature
//   roster     = FORMAT list(publicKey access) signature

import { decodeValue } from '../../../crdt/element/read-value.ts'
import { encodeValue } from '../../../crdt/element/write-value.ts'
import { ByteReader } from '../../../encoding/byte-reader.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { concatBytes } from '../../../encoding/bytes.ts'
import { attempt } from '../../../errors.ts'
import { createCard, parseCard } from '../../../keys/card.ts'
import { GRANTED_ACCESS } from '../../../keys/grants.ts'
import { identityIdOf, publicKeyOfIdentity } from '../../../keys/identity.ts'
import { HASH_BYTES, PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from '../../../keys/primitives.ts'
import { labelled } from '../../../keys/purpose.ts'
import { encodeNames } from '../../../keys/verifier.ts'
import { MAX_KEPT_IDENTITIES } from '../../../log/closing.ts'
import { isPlainObject } from '../../../options.ts'
import type { Card } from '../../../keys/card.ts'
import type { Roster } from '../../../keys/grants.ts'
import type { IdentityKey } from '../../../keys/identity.ts'
import type { Keyring } from '../../../keys/keyring.ts'
import type { Purpose } from '../../../keys/purpose.ts'
import type { Verifier } from '../../../keys/verifier.ts'
import type { DatedProfile } from '../../hooks.ts'
import { primitives } from '#primitives'

const FORMAT = 1
export const MAX_PROFILE_BYTES = 4096
const MAX_ENTRY_BYTES = MAX_PROFILE_BYTES + 2048
const MAX_PROOFS = 8
const NOTHING = new Uint8Array()

type Proofs = ReadonlyMap<string, Uint8Array>

/** An identity's word that it is a member. */
export interface Entry {
  readonly card: Card
  /** Under the keys that the card names. */
  readonly isOwner: boolean
  readonly profile: DatedProfile | undefined
  /** By id, the proofs that it has the secrets of these invitations. Anyone can give it any secret in a link. */
  readonly cameBy: Proofs
  /** The same for the identities that it had before signing in. Only these make two identities one person. */
  readonly wasBefore: Proofs
  readonly bytes: Uint8Array
}

export interface InvitationRecord {
  readonly id: string
  readonly collaborationId: string
  readonly access: 'read' | 'write'
  /** Undefined if its record has been lost. */
  readonly by: string | undefined
  readonly to: string | undefined
  readonly createdAt: number
}

export function signEntry (self: IdentityKey, keyring: Keyring, profile: DatedProfile | undefined, held: Record<'cameBy' | 'wasBefore', readonly IdentityKey[]>, known: Entry | undefined): Uint8Array {
  const { verifier } = keyring
  const out = new ByteWriter().uint(FORMAT).bytes(createCard(self, keyring, NOTHING).bytes)
  out.bytes(keyring.capability.ownerSecret === undefined ? NOTHING : keyring.signAsOwner('owner proof', self.publicKey))
  out.uint(profile?.time ?? 0).bytes(profile === undefined ? NOTHING : encodeValue(profile.value, 'profile'))
  for (const [field, purpose] of [['cameBy', 'came by'], ['wasBefore', 'was before']] as const) {
    const proofs = new Map(known?.[field])
    held[field].forEach(key => proofs.set(key.identity.id, concatBytes([key.publicKey, key.sign(signable(purpose, verifier, self.publicKey))])))
    out.list([...proofs.values()].slice(-MAX_PROOFS), proof => out.raw(proof))
  }
  return concatBytes([out.finish(), self.sign(signable('member entry', verifier, out.finish()))])
}

/** Undefined unless it is authentic, and of the identity `id`. The card's own proofs are left to `Authors`. */
export function readEntry (bytes: Uint8Array, verifier: Verifier, id: string): Entry | undefined {
  return attempt(() => {
    const reader = new ByteReader(bytes)
    reader.format('member entry', FORMAT)
    const [card, ownerProof, time, profile] = [parseCard(reader.bytes()), reader.bytes(), reader.uint(), reader.bytes()]
    const [cameBy, wasBefore] = [0, 1].map(() => reader.list(() => reader.raw(PUBLIC_KEY_BYTES + SIGNATURE_BYTES), MAX_PROOFS))
    if (card.id !== id || bytes.length > MAX_ENTRY_BYTES || !primitives.verify(card.publicKey, signable('member entry', verifier, bytes.subarray(0, reader.offset)), reader.rest())) {
      return undefined
    }
    const value = profile.length === 0 ? undefined : decodeValue(profile)
    const checked = (purpose: Purpose, proofs: Uint8Array[]): Proofs => new Map(proofs
      .filter(proof => primitives.verify(proof.subarray(0, PUBLIC_KEY_BYTES), signable(purpose, verifier, card.publicKey), proof.subarray(PUBLIC_KEY_BYTES)))
      .map(proof => [identityIdOf(proof.subarray(0, PUBLIC_KEY_BYTES)), proof]))
    return {
      card,
      isOwner: isByOwner('owner proof', verifier, card.publicKey, ownerProof),
      profile: isPlainObject(value) ? { time, value: value as DatedProfile['value'] } : undefined,
      cameBy: checked('came by', cameBy),
      wasBefore: checked('was before', wasBefore),
      bytes
    }
  })
}

/** For those who came after a rotation, and so have not seen whom it kept. */
export function signRoster (roster: Roster, keyring: Keyring): Uint8Array {
  const out = new ByteWriter().uint(FORMAT)
  const body = out.list([...roster], ([id, access]) => out.raw(publicKeyOfIdentity(id)).byte(GRANTED_ACCESS.indexOf(access))).finish()
  return concatBytes([body, keyring.signAsOwner('roster', body)])
}

export function readRoster (bytes: Uint8Array, verifier: Verifier): Roster | undefined {
  return attempt(() => {
    const reader = new ByteReader(bytes)
    reader.format('roster', FORMAT)
    const roster = new Map(reader.list(() => [identityIdOf(reader.raw(PUBLIC_KEY_BYTES)), reader.choice(GRANTED_ACCESS)] as const, MAX_KEPT_IDENTITIES))
    return isByOwner('roster', verifier, bytes.subarray(0, reader.offset), reader.rest()) ? roster : undefined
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

function isByOwner (purpose: Purpose, verifier: Verifier, bytes: Uint8Array, signature: Uint8Array): boolean {
  return signature.length === SIGNATURE_BYTES && primitives.verify(verifier.descriptor.ownerPublicKey, verifier.signable(purpose, bytes), signature)
}
