import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { PUBLIC_KEY_BYTES } from '../keys/primitives.ts'
import type { Descriptor } from '../keys/verifier.ts'

const FORMAT = 1
/** A name's 1024 characters take at most this much. */
const MAX_NAME_BYTES = 3072

/** What a link's hello says to a pinner: all that it needs to check a collaboration that it has never seen. */
export interface PinnerIntroduction {
  readonly descriptor: Descriptor
  /** The member key's signature of the dialler's peer id. Empty from a follower, which has no keys. */
  readonly proof: Uint8Array
}

export function encodePinnerIntroduction ({ descriptor, proof }: PinnerIntroduction): Uint8Array {
  return writeDescriptor(new ByteWriter().uint(FORMAT), descriptor).bytes(proof).finish()
}

export function decodePinnerIntroduction (bytes: Uint8Array): PinnerIntroduction {
  const reader = new ByteReader(bytes)
  reader.format('introduction', FORMAT)
  const introduction = { descriptor: readDescriptor(reader), proof: reader.bytes() }
  reader.end()
  return introduction
}

export function writeDescriptor (out: ByteWriter, { app, name, ownerPublicKey, writePublicKey, memberPublicKey }: Descriptor): ByteWriter {
  return out.string(app).string(name).raw(ownerPublicKey).raw(writePublicKey).raw(memberPublicKey)
}

export function readDescriptor (reader: ByteReader): Descriptor {
  const key = (): Uint8Array => reader.raw(PUBLIC_KEY_BYTES).slice()
  return { app: reader.string(MAX_NAME_BYTES), name: reader.string(MAX_NAME_BYTES), ownerPublicKey: key(), writePublicKey: key(), memberPublicKey: key() }
}
