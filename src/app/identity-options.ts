import { identityKeyOf } from '../keys/identity.ts'
import { isPlainObject, OptionReader } from '../options.ts'
import type { Identity, IdentityKey } from '../keys/identity.ts'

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
  identityProof?: IdentityProof
}

export interface IdentitySettings {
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
  return { identity: identity === undefined ? undefined : identityKeyOf(identity), identityProof: proof }
}
