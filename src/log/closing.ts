import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes, toHex } from '../encoding/bytes.ts'
import { attempt, InvalidDataError, InvalidRecordError } from '../errors.ts'
import { PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from '../keys/primitives.ts'
import { hash } from '../keys/purpose.ts'
import { readPublicKeys, Verifier, writePublicKeys } from '../keys/verifier.ts'
import { readVersion, writeVersion } from './version.ts'
import type { Frontier } from './version.ts'
import type { Grants } from '../keys/grants.ts'
import type { Keyring } from '../keys/keyring.ts'
import type { PublicKeys } from '../keys/verifier.ts'

const FORMAT = 1

/** A closing must fit in one frame, and in one message on the app's topic. */
export const MAX_KEPT_IDENTITIES = 512
const MAX_CLOSING_BYTES = 56 * 1024
const MAX_START_WRITERS = 128

/** The owner's record that ends a log, and names the keys under which the document goes on. */
export interface Closing {
  /** In hex. Of two closings of one log, that with the lesser hash stands. */
  readonly hash: string
  readonly successor: PublicKeys
  readonly grants: Grants
  /** Where this log came of a rotation that lost: the closing that won. Otherwise empty. */
  readonly winner: Uint8Array
  readonly bytes: Uint8Array
}

export function sealClosing (owner: Keyring, successor: PublicKeys, grants: Grants, winner: Uint8Array = new Uint8Array()): Closing {
  const out = writePublicKeys(new ByteWriter().uint(FORMAT), successor).raw(grants.ephemeralKey)
  const body = out.list(grants.sealed, sealed => out.bytes(sealed)).bytes(grants.roster).bytes(winner).finish()
  return parseClosing(concatBytes([body, owner.signAsOwner('closing', body)]))
}

/** Checks the layout only. Bytes from a peer go through `checkClosing`. */
export function parseClosing (given: Uint8Array): Closing {
  const bytes = new Uint8Array(given)
  const reader = new ByteReader(bytes)
  reader.format('closing record', FORMAT)
  const successor = readPublicKeys(reader)
  const grants = { ephemeralKey: reader.raw(PUBLIC_KEY_BYTES), sealed: reader.list(() => reader.bytes(), MAX_KEPT_IDENTITIES), roster: reader.bytes() }
  const winner = reader.bytes()
  if (reader.remaining !== SIGNATURE_BYTES || bytes.length > MAX_CLOSING_BYTES) {
    throw new InvalidDataError('A closing record is cut short or too long')
  }
  return { hash: toHex(hash('closing', bytes.subarray(0, -SIGNATURE_BYTES))), successor, grants, winner, bytes }
}

export async function checkClosing (given: Uint8Array, verifier: Verifier): Promise<Closing> {
  const closing = parseClosing(given)
  const { bytes } = closing
  if (!await verifier.isSignedByOwner('closing', bytes.subarray(0, -SIGNATURE_BYTES), bytes.subarray(-SIGNATURE_BYTES))) {
    throw new InvalidRecordError("A closing record was refused. This collaboration's owner did not sign it")
  }
  return closing
}

/** For the grants: the frontier of the owner's copy, or as much of it as there is room for. */
export function encodeStart (frontier: Frontier): Uint8Array {
  return writeVersion(new ByteWriter().uint(FORMAT), new Map([...frontier].slice(0, MAX_START_WRITERS))).finish()
}

export function decodeStart (bytes: Uint8Array): Frontier | undefined {
  return attempt(() => {
    const reader = new ByteReader(bytes)
    reader.format('closing record', FORMAT)
    return readVersion(reader)
  })
}

export function prevails (closing: Closing, other: Closing | undefined): boolean {
  return other === undefined || closing.hash < other.hash
}

export function successorOf (closing: Closing, closed: Verifier): Verifier {
  return new Verifier({ ...closed.descriptor, ...closing.successor })
}
