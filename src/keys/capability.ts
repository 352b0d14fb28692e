import { derive, hash } from './purpose.ts'
import { encodeNames } from './verifier.ts'
import { primitives } from '#primitives'

/**
 * One step of owner → write → read. It holds its own secret and those below it, and only the public
 * keys of those above.
 */
export interface Capability {
  readonly ownerSecret?: Uint8Array
  readonly writeSecret?: Uint8Array
  readonly readSecret: Uint8Array
  readonly ownerPublicKey: Uint8Array
  readonly writePublicKey: Uint8Array
}

export function ownerCapability (ownerSecret: Uint8Array): Capability {
  const { publicKey } = primitives.signer(derive('owner key', ownerSecret))
  return { ...writeCapability(derive('write secret', ownerSecret), publicKey), ownerSecret }
}

export function writeCapability (writeSecret: Uint8Array, ownerPublicKey: Uint8Array): Capability {
  return {
    writeSecret,
    readSecret: derive('read secret', writeSecret),
    ownerPublicKey,
    writePublicKey: primitives.signer(derive('write key', writeSecret)).publicKey
  }
}

/** What anyone who knows the app and the name holds: writing, and never owning. */
export function publicCapability (app: string, name: string): Capability {
  const names = encodeNames({ app, name })
  // A hash stands in for the owner's public key, so nobody knows a secret to go with it.
  return writeCapability(hash('public secret', names), hash('public owner', names))
}

export function accessOf ({ ownerSecret, writeSecret }: Capability): 'owner' | 'write' | 'read' {
  if (ownerSecret !== undefined) {
    return 'owner'
  }
  return writeSecret === undefined ? 'read' : 'write'
}

/** Higher for more power. */
export function rankOf (access: 'none' | 'read' | 'write' | 'owner'): number {
  return ['none', 'read', 'write', 'owner'].indexOf(access)
}

export function isStronger (a: Capability, b: Capability): boolean {
  return rankOf(accessOf(a)) > rankOf(accessOf(b))
}

export function withoutOwner ({ ownerSecret: _, ...capability }: Capability): Capability {
  return capability
}

export function readOnly ({ readSecret, ownerPublicKey, writePublicKey }: Capability): Capability {
  return { readSecret, ownerPublicKey, writePublicKey }
}
