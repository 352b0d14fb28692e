// The keys of the two collaborations that nobody is given a link to. Each follows from a secret that its users already have.

import { ownerCapability, writeCapability } from './capability.ts'
import { Keyring } from './keyring.ts'
import { hash } from './purpose.ts'
import { documentName } from './random-name.ts'
import type { IdentityKey } from './identity.ts'

export function libraryKeyring (app: string, identity: IdentityKey): Keyring {
  const context = new TextEncoder().encode(app)
  return new Keyring(app, documentName(identity.derive('library name', context)), ownerCapability(identity.derive('library secret', context)))
}

/** Every reader of a document can write in its guest book. A hash stands in for the owner's public key, so nobody can rotate it. */
export function guestBookKeyring (document: Keyring): Keyring {
  const derive = (purpose: 'guest book name' | 'guest book secret'): Uint8Array => document.deriveKey(purpose, new Uint8Array())
  const name = documentName(derive('guest book name'))
  return new Keyring(document.verifier.descriptor.app, name, writeCapability(derive('guest book secret'), hash('guest book name', new TextEncoder().encode(name))))
}
