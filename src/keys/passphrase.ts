//   locked = FORMAT uint(rounds) salt encrypted(secret)       under a key from PBKDF2-HMAC-SHA-256

import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { attempt, PassphraseError } from '../errors.ts'
import { decrypt, encrypt } from './cipher.ts'
import { randomBytes, SECRET_BYTES } from './primitives.ts'
import { labelled } from './purpose.ts'

const FORMAT = 1
/** What OWASP advises for this hash. PBKDF2 is the only function of its kind that browsers have built in. */
const ROUNDS = 600_000
const SALT_BYTES = 16

export async function lock (secret: Uint8Array, passphrase: string): Promise<Uint8Array> {
  const salt = randomBytes(SALT_BYTES)
  return new ByteWriter().uint(FORMAT).uint(ROUNDS).raw(salt).raw(encrypt(await keyOf(passphrase, salt, ROUNDS), secret, labelled('locked identity'))).finish()
}

export async function unlock (locked: Uint8Array, passphrase: string): Promise<Uint8Array> {
  const reader = new ByteReader(locked)
  reader.format('locked identity', FORMAT)
  const [rounds, salt] = [reader.uint(), reader.raw(SALT_BYTES)]
  const key = await keyOf(passphrase, salt, rounds)
  const secret = attempt(() => decrypt(key, reader.rest(), labelled('locked identity')))
  if (secret === undefined) {
    throw new PassphraseError("The passphrase does not open the repo's identity")
  }
  return secret
}

async function keyOf (passphrase: string, salt: Uint8Array, iterations: number): Promise<Uint8Array> {
  const key = await crypto.subtle.importKey('raw', new TextEncoder().encode(passphrase.normalize('NFKC')), 'PBKDF2', false, ['deriveBits'])
  return new Uint8Array(await crypto.subtle.deriveBits({ name: 'PBKDF2', hash: 'SHA-256', salt: new Uint8Array(salt), iterations }, key, 8 * SECRET_BYTES))
}
