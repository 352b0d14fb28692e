import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { HASH_BYTES } from '../../keys/primitives.ts'
import { checkClosing } from '../../log/closing.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Closing } from '../../log/closing.ts'

const FORMAT = 1
/** A membership report starts with its format, which is never 0. */
const MARK = 0

/** A peer answers at most this often, however many ask. */
export const NOTICE_INTERVAL_MS = 1000

/** The hash that a member of an open log gives, to ask for the closing. */
export const NO_CLOSING = '00'.repeat(HASH_BYTES)

/** What is said of a closed log on the app's topic: the hash of its closing, and on request the closing too. */
export interface Notice {
  readonly hash: string
  readonly closing?: Closing
}

export function isNotice (bytes: Uint8Array): boolean {
  return bytes[0] === MARK
}

export function encodeNotice ({ hash, closing }: Notice): Uint8Array {
  const out = new ByteWriter().byte(MARK).uint(FORMAT).boolean(closing !== undefined)
  return (closing === undefined ? out.hex(hash) : out.raw(closing.bytes)).finish()
}

/** Undefined for a notice that is malformed or forged. Anyone can publish, so that is no news for the app. */
export async function readNotice (bytes: Uint8Array, verifier: Verifier): Promise<Notice | undefined> {
  try {
    const reader = new ByteReader(bytes.subarray(1))
    reader.format('notice', FORMAT)
    const closing = reader.boolean() ? await checkClosing(reader.rest(), verifier) : undefined
    const hash = closing?.hash ?? reader.hex(HASH_BYTES)
    reader.end()
    return { hash, closing }
  } catch {
    return undefined
  }
}
