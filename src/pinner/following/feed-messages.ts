import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { readEntry, writeEntry } from '../logs/catalog.ts'
import type { CatalogEntry } from '../logs/catalog.ts'

const FORMAT = 1

/** The collaboration id under which a follower opens its channel. No real id is all zeros. */
export const FEED_ID = '00'.repeat(32)

/** So many entries with the longest names fit in a frame. */
export const PAGE_ENTRIES = 10

const KINDS = ['next', 'page', 'changed', 'untrusted'] as const

/**
 * The follower sends `next`, with the last entry that it has had. The other answers each with a `page`,
 * which is empty at the end, and sends `changed` unasked. Or it says `untrusted`, and closes.
 */
export interface FeedMessage {
  readonly kind: typeof KINDS[number]
  readonly entries: readonly CatalogEntry[]
}

export function encodeFeedMessage ({ kind, entries }: FeedMessage): Uint8Array {
  const out = new ByteWriter().uint(FORMAT).byte(KINDS.indexOf(kind))
  return out.list(entries, entry => writeEntry(out, entry)).finish()
}

export function decodeFeedMessage (bytes: Uint8Array): FeedMessage {
  const reader = new ByteReader(bytes)
  reader.format('follow protocol', FORMAT)
  const message = { kind: reader.choice(KINDS), entries: reader.list(() => readEntry(reader), PAGE_ENTRIES) }
  reader.end()
  return message
}
