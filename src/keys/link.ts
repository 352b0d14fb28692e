// A link is `pb`, the format and `l`, then base32 of a length, a body and a checksum. It has no room for the owner's key.
//
//   body   = flags name string(type) keys [seed]       `name` is 20 bytes if `create` made it, and otherwise a string
//          | SEALED ephemeralKey encrypted(body)       for one identity

import { x25519 } from '@noble/curves/ed25519.js'
import { base32 } from 'multiformats/bases/base32'
import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes, equalBytes } from '../encoding/bytes.ts'
import { attempt, InvalidKeysError, OtherIdentityError } from '../errors.ts'
import { writeCapability } from './capability.ts'
import { decrypt, encrypt } from './cipher.ts'
import { agreeWith } from './identity.ts'
import { decodeBase32, tidy } from './key-string.ts'
import { PUBLIC_KEY_BYTES, randomBytes, SECRET_BYTES } from './primitives.ts'
import { derive, hash, labelled } from './purpose.ts'
import { bytesOfDocumentName, documentName, NAME_BYTES } from './random-name.ts'
import type { Capability } from './capability.ts'
import type { IdentityKey } from './identity.ts'

const PREFIX = 'pb1l'
const CHECKSUM_BYTES = 4
/** These hold the length. */
const LENGTH_CHARACTERS = 8
const [WRITES, CREATED, INVITES, SEALED] = [1, 2, 4, 8]

export interface Link {
  readonly name: string
  readonly type: string
  readonly capability: Capability
  /** The seed of an invitation's identity. */
  readonly invitation?: Uint8Array
}

/** With `to`, the public key of an identity, only that identity can open it. */
export function encodeLink ({ name, type, capability, invitation }: Link, to?: Uint8Array): string {
  const { writeSecret, readSecret, ownerPublicKey, writePublicKey } = capability
  const created = bytesOfDocumentName(name)
  const out = new ByteWriter().byte((writeSecret === undefined ? 0 : WRITES) | (created === undefined ? 0 : CREATED) | (invitation === undefined ? 0 : INVITES))
  ;(created === undefined ? out.string(name) : out.raw(created)).string(type)
  out.raw(concatBytes(writeSecret === undefined ? [readSecret, ownerPublicKey, writePublicKey] : [writeSecret, ownerPublicKey])).raw(invitation ?? new Uint8Array())
  const body = to === undefined ? out.finish() : seal(out.finish(), to)
  return PREFIX + base32.baseEncode(new ByteWriter().bytes(body).raw(checksum(body)).finish())
}

/** Takes a link, or a URL that ends in one. */
export function decodeLink (input: string, identity: IdentityKey): Link {
  const body = readBody(lastWord(input))
  const reader = new ByteReader(body[0] === SEALED ? unseal(body, identity) : body)
  const link = attempt(() => {
    const flags = reader.byte()
    const name = (flags & CREATED) === 0 ? reader.string() : documentName(reader.raw(NAME_BYTES))
    const [type, secret, ownerPublicKey] = [reader.string(), reader.raw(SECRET_BYTES), reader.raw(PUBLIC_KEY_BYTES)]
    const capability = (flags & WRITES) === 0 ? { readSecret: secret, ownerPublicKey, writePublicKey: reader.raw(PUBLIC_KEY_BYTES) } : writeCapability(secret, ownerPublicKey)
    const invitation = (flags & INVITES) === 0 ? undefined : reader.raw(SECRET_BYTES)
    return flags < SEALED && reader.remaining === 0 ? { name, type, capability, invitation } : undefined
  })
  if (link === undefined) {
    throw new InvalidKeysError('newer-format', 'The link is of a kind that this release of peer-base cannot read')
  }
  return link
}

/** The link in a URL, whatever a tracker or a sentence has put after it, or else the URL's last word. */
export function lastWord (input: string): string {
  const words = tidy(input).toLowerCase().match(/[a-z0-9]+/g) ?? []
  return words.findLast(word => word.startsWith(PREFIX)) ?? words.at(-1) ?? ''
}

function readBody (text: string): Uint8Array {
  if (!text.startsWith(PREFIX)) {
    throw notALink(text)
  }
  const digits = text.slice(PREFIX.length)
  const start = digits.length < LENGTH_CHARACTERS ? undefined : decodeBase32('The link', digits.slice(0, LENGTH_CHARACTERS))
  const reader = start && new ByteReader(start)
  const bytes = reader === undefined ? Infinity : (attempt(() => reader.uint()) ?? 0) + reader.offset + CHECKSUM_BYTES
  if (digits.length < Math.ceil(bytes * 8 / 5)) {
    throw new InvalidKeysError('cut-off', 'The link is cut off, or mistyped. Copy all of it again')
  }
  const all = attempt(() => base32.baseDecode(digits))
  const body = all?.subarray(reader?.offset, -CHECKSUM_BYTES)
  if (all?.length !== bytes || body === undefined || !equalBytes(all.subarray(-CHECKSUM_BYTES), checksum(body))) {
    throw new InvalidKeysError('mistyped', 'The link is mistyped: its checksum does not match')
  }
  return body
}

function notALink (text: string): InvalidKeysError {
  if (/^pb[2-9]l/.test(text)) {
    return new InvalidKeysError('newer-format', `The link is in format ${text[2]}, and this release of peer-base reads format 1. Unless it is mistyped, it needs a newer release`)
  }
  if (/^pb1[owr]/.test(text)) {
    return new InvalidKeysError('not-keys', 'This is a key string, and not a link. It opens with keys.uriDecode() and app.collaborate()')
  }
  return new InvalidKeysError(text.length > 100 ? 'mistyped' : 'not-keys', `This is not a link, a URL that ends in one, or a library id. A link begins with "${PREFIX}"`)
}

function checksum (body: Uint8Array): Uint8Array {
  return hash('link', body).subarray(0, CHECKSUM_BYTES)
}

function seal (body: Uint8Array, to: Uint8Array): Uint8Array {
  const secret = randomBytes(SECRET_BYTES)
  const ephemeralKey = x25519.getPublicKey(secret)
  return concatBytes([Uint8Array.of(SEALED), ephemeralKey, encrypt(derive('sealed link', agreeWith(secret, to), ephemeralKey, to), body, labelled('sealed link'))])
}

function unseal (sealed: Uint8Array, identity: IdentityKey): Uint8Array {
  const ephemeralKey = sealed.subarray(1, 1 + PUBLIC_KEY_BYTES)
  const body = attempt(() => decrypt(derive('sealed link', identity.agree(ephemeralKey), ephemeralKey, identity.publicKey), sealed.subarray(1 + PUBLIC_KEY_BYTES), labelled('sealed link')))
  if (body === undefined) {
    throw new OtherIdentityError('not-keys', 'The invitation is for another identity. Sign in as the person who was invited, or ask for a new one')
  }
  return body
}
