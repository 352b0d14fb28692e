import { base32 } from 'multiformats/bases/base32'
import { randomBytes } from './primitives.ts'

/** A URL-safe name with 160 random bits. */
export function generateRandomName (): string {
  return base32.baseEncode(randomBytes(20))
}
