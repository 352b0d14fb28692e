import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { parseClosing } from '../../log/closing.ts'
import { readVersion, writeVersion } from '../../log/version.ts'
import { closedKey, withChecksum, withoutChecksum } from '../../store/layout.ts'
import type { Closing } from '../../log/closing.ts'
import type { Log } from '../../log/log.ts'
import type { Frontier } from '../../log/version.ts'
import type { Changes, KeyValueStore } from '../../store/key-value-store.ts'

/** What a pinner can say of a closed log without loading it. */
export interface ClosedLog {
  readonly closing: Closing
  readonly frontier: Frontier
}

/** Empty for a log that is open. */
export function closedEntry (id: string, { closing, frontier }: Log): Changes {
  const key = closedKey(id)
  return new Map(closing && [[key, withChecksum(key, writeVersion(new ByteWriter().bytes(closing.bytes), frontier).finish())]])
}

/** A damaged entry is reported, and counts as missing. Any member that has moved on brings the closing again. */
export async function findClosed (store: KeyValueStore, id: string): Promise<ClosedLog | undefined> {
  const stored = await store.get(closedKey(id))
  const bytes = stored && withoutChecksum(closedKey(id), stored)
  if (stored !== undefined && bytes === undefined) {
    store.reportDamage?.(`The closing of the log ${id} is damaged. Latecomers will not learn of its key rotation until a member who has the new keys connects`)
  }
  const reader = bytes && new ByteReader(bytes)
  return reader && { closing: parseClosing(reader.bytes()), frontier: readVersion(reader) }
}
