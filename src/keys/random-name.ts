import { base32 } from 'multiformats/bases/base32'
import { randomBytes } from './primitives.ts'

export const NAME_BYTES = 20

const DOCUMENT_PREFIX = 'pb1d'

/** A URL-safe name with 160 random bits. */
export function generateRandomName (): string {
  return base32.baseEncode(randomBytes(NAME_BYTES))
}

/** The name of a document that `create` makes. Libraries and guest books have such names too, so a pinner cannot tell them by name. */
export function documentName (bytes = randomBytes(NAME_BYTES)): string {
  return DOCUMENT_PREFIX + base32.baseEncode(bytes.subarray(0, NAME_BYTES))
}

/** Undefined for any other name. */
export function bytesOfDocumentName (name: string): Uint8Array | undefined {
  return /^pb1d[a-z2-7]{32}$/.test(name) ? base32.baseDecode(name.slice(DOCUMENT_PREFIX.length)) : undefined
}
