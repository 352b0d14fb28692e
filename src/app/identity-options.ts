import { InvalidOptionError } from '../errors.ts'
import { identityKeyOf } from '../keys/identity.ts'
import { isPlainObject, OptionReader } from '../options.ts'
import type { Identity, IdentityKey } from '../keys/identity.ts'
import type { IdentityPlace, IdentityStore } from '../store/stored-identity.ts'

/** Ties identities to outside ones, such as wallets or other DIDs. Either function may be left out, and may be async. */
export interface IdentityProof<Proof = unknown> {
  /** Called once. It gives a proof that the outside identity stands behind `id`: any element, of up to 4 KiB. */
  create?(id: string): Proof | Promise<Proof>
  /** Gives the outside identity that `proof` ties to `id`. To refuse, it throws or gives `undefined`, `null` or `false`. */
  verify?(id: string, proof: Proof): unknown
}

export interface IdentityOptions {
  /** From `app.identity.export()`, to be the same person here as there. It is not stored. Default: the repo's own. */
  identity?: string | Identity
  /** Encrypts the identity in the repo, and with it the way into the library. Every later start needs it. */
  passphrase?: string
  /** Keeps the identity out of the repo. */
  identityStore?: IdentityStore
  identityProof?: IdentityProof
}

export interface IdentitySettings extends IdentityPlace {
  readonly identity: IdentityKey | undefined
  readonly identityProof: IdentityProof
}

export function readIdentityOptions (options: OptionReader): IdentitySettings {
  const identity = options.get('identity')
  const proof = options.get('identityProof') ?? {}
  // The fields of a class's instance are its own business, and are no unknown options.
  const hooks = isPlainObject(proof) ? options.nested('identityProof') : new OptionReader(proof, 'identityProof')
  for (const name of ['create', 'verify']) {
    if (typeof (hooks.get(name) ?? (() => {})) !== 'function') {
      throw hooks.invalid(name, 'a function')
    }
  }
  return { identity: identity === undefined ? undefined : identityKeyOf(identity), identityProof: proof, ...readIdentityPlace(options) }
}

function readIdentityPlace (options: OptionReader): IdentityPlace {
  const [passphrase, identityStore] = [options.get('passphrase'), options.get('identityStore') as IdentityStore | undefined]
  if (passphrase !== undefined && (typeof passphrase !== 'string' || passphrase === '')) {
    throw new InvalidOptionError('The option passphrase must be a string that is not empty')
  }
  if (identityStore !== undefined && (typeof identityStore.load !== 'function' || typeof identityStore.save !== 'function')) {
    throw new InvalidOptionError('The option identityStore must be an object with the functions load and save')
  }
  if ([passphrase, identityStore, options.get('identity')].filter(given => given !== undefined).length > 1) {
    throw new InvalidOptionError('Give only one of the options identity, identityStore and passphrase')
  }
  return { passphrase, identityStore }
}
