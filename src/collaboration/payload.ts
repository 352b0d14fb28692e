import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { pack, unpack } from '../encoding/pack.ts'
import { ChangeTooLargeError } from '../errors.ts'
import { MAX_SUB_DEPTH } from '../limits.ts'

const FORMAT = 1

const MAX_PAYLOAD_BYTES = 512 * 1024 * 1024

const KINDS = ['delta', 'state'] as const

/** A delta or a whole state, for the part of a document that `path` and `type` name. */
export interface Piece {
  /** The names of the subs that lead to the part. Empty for the root. */
  readonly path: readonly string[]
  readonly type: string
  readonly kind: typeof KINDS[number]
  readonly bytes: Uint8Array
}

/** The plaintext of a record or a snapshot. Its pieces apply in order. */
export interface Payload {
  /** How many mutator calls a record stands for. */
  readonly deltaCount: number
  readonly pieces: readonly Piece[]
}

export function encodePayload ({ deltaCount, pieces }: Payload): Uint8Array {
  const out = new ByteWriter().uint(deltaCount)
  out.list(pieces, ({ path, type, kind, bytes }) => out.list(path, name => out.string(name)).string(type).byte(KINDS.indexOf(kind)).bytes(bytes))
  if (out.length > MAX_PAYLOAD_BYTES) {
    throw new ChangeTooLargeError(`A state of ${out.length} bytes is over the limit of ${MAX_PAYLOAD_BYTES} for a snapshot`)
  }
  return new ByteWriter().uint(FORMAT).raw(pack(out.finish())).finish()
}

/** A record's may not expand past what a record can hold. */
export function decodePayload (bytes: Uint8Array, maxBytes = MAX_PAYLOAD_BYTES): Payload {
  const outer = new ByteReader(bytes)
  outer.format('content', FORMAT)
  const reader = new ByteReader(unpack(outer.rest(), maxBytes))
  const deltaCount = reader.uint()
  const pieces = reader.list(() => ({
    path: reader.list(() => reader.string(), MAX_SUB_DEPTH),
    type: reader.string(),
    kind: reader.choice(KINDS),
    bytes: reader.bytes()
  }))
  reader.end()
  return { deltaCount, pieces }
}
