import { ownerCapability } from '../../keys/capability.ts'
import { sealGrants } from '../../keys/grants.ts'
import { Keyring } from '../../keys/keyring.ts'
import { randomBytes, SECRET_BYTES } from '../../keys/primitives.ts'
import { sealClosing } from '../../log/closing.ts'
import type { Closing } from '../../log/closing.ts'

/** The closing that ends the log of a rotation that lost. It keeps nobody, and brings the closing that won. */
export function voidingOf (loser: Keyring, winner: Closing): Closing {
  const next = keysAfter(loser)
  return sealClosing(loser, next.verifier.descriptor, sealGrants(loser, next, new Map()), winner.bytes)
}

export function keysAfter ({ verifier: { descriptor: { app, name } } }: Keyring): Keyring {
  return new Keyring(app, name, ownerCapability(randomBytes(SECRET_BYTES)))
}
