import { parseClosing, prevails } from '../../log/closing.ts'
import { withChecksum, withoutChecksum } from '../../store/layout.ts'
import type { Closing } from '../../log/closing.ts'
import type { Changes, KeyValueStore } from '../../store/key-value-store.ts'

// A closing that has lost to another still names a log, which may hold edits that only this pinner has. Members can
// find that log only if the pinner tells them of the closing.

const MAX_RIVALS = 8

export function rivalsPrefix (id: string): string {
  return `/peer-base/rivals/${id}/`
}

export function rivalEntry (id: string, { hash, bytes }: Closing): Changes {
  return new Map([[rivalsPrefix(id) + hash, withChecksum(rivalsPrefix(id) + hash, bytes)]])
}

export async function findRivals (store: KeyValueStore, id: string): Promise<Closing[]> {
  return (await store.scan(rivalsPrefix(id))).flatMap(([key, stored]) => {
    const bytes = withoutChecksum(key, stored)
    return bytes === undefined ? [] : [parseClosing(bytes)]
  })
}

/** Whether a pinner that has these closings of a log has use for `closing`. */
export function isWanted (closing: Closing, standing: Closing | undefined, rivals: readonly Closing[]): boolean {
  // A closing with no grants leads nobody anywhere.
  return prevails(closing, standing) ||
    (closing.grants.sealed.length > 0 && rivals.length < MAX_RIVALS && ![standing, ...rivals].some(known => known?.hash === closing.hash))
}
