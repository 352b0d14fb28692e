import { DamagedStoreError, StoreError, toError } from '../errors.ts'
import { IdentityKey } from '../keys/identity.ts'
import { randomBytes, SECRET_BYTES } from '../keys/primitives.ts'
import { IDENTITY_KEY, withChecksum, withoutChecksum } from './layout.ts'
import type { Repo } from './repo.ts'

/** The repo's identity, which is made if it has none. Tabs that open a new repo together get the same one. */
export async function readIdentity ({ store, tabs }: Repo, report: (error: Error) => void): Promise<IdentityKey> {
  const read = async (): Promise<IdentityKey> => {
    const stored = await store.get(IDENTITY_KEY)
    const sound = stored && withoutChecksum(IDENTITY_KEY, stored)
    const seed = sound ?? randomBytes(SECRET_BYTES)
    if (sound === undefined) {
      await store.write(new Map([[IDENTITY_KEY, withChecksum(IDENTITY_KEY, seed)]]))
    }
    if (sound === undefined && stored !== undefined) {
      report(new DamagedStoreError("The repo's identity is damaged, so this app has a new one"))
    }
    return new IdentityKey(seed)
  }
  return (tabs?.exclusively(read) ?? read()).catch((cause: unknown) => {
    throw new StoreError(`Could not read or make the repo's identity: ${toError(cause).message}`, { cause })
  })
}
