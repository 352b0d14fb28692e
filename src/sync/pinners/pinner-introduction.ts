import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { readDescriptor, writeDescriptor } from '../../keys/verifier.ts'
import type { Descriptor } from '../../keys/verifier.ts'

const FORMAT = 1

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
