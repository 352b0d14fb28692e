import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { InvalidDataError, InvalidRecordError, toError } from '../errors.ts'
import { PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from '../keys/primitives.ts'
import { writerIdOf } from '../keys/writer-id.ts'
import { readHoldChanges, writeHoldChanges } from './holds.ts'
import { readVersion, writeVersion } from './version.ts'
import type { HoldChanges } from './holds.ts'
import type { Frontier } from './version.ts'
import type { Verifier, WriterCertificate } from '../keys/verifier.ts'
import type { WriterId } from '../keys/writer-id.ts'

const FORMAT = 1

export const MAX_RECORD_BYTES = 32 * 1024 * 1024

/** One sealed batch of changes. Its bytes are the header, the ciphertext, and a signature of both. */
export interface LogRecord extends HoldChanges {
  readonly writer: WriterId
  readonly seq: number
  /** What the record follows, besides its writer's previous record. */
  readonly frontier: Frontier
  readonly bytes: Uint8Array
  readonly headerLength: number
}

export function encodeRecordHeader (certificate: WriterCertificate, seq: number, frontier: Frontier, holds: HoldChanges): Uint8Array {
  return writeHoldChanges(writeVersion(writeCertificate(new ByteWriter().uint(FORMAT), certificate).uint(seq), frontier), holds).finish()
}

/** Checks the layout only. Bytes from a peer must pass `verifyRecord` too. */
export function parseRecord (bytes: Uint8Array): LogRecord {
  try {
    const reader = new ByteReader(bytes)
    reader.format('record', FORMAT)
    const writer = writerIdOf(readCertificate(reader).publicKey)
    const seq = reader.uint()
    const frontier = readVersion(reader)
    const holds = readHoldChanges(reader)
    if (seq === 0 || frontier.has(writer) || reader.remaining < SIGNATURE_BYTES || bytes.length > MAX_RECORD_BYTES) {
      throw new InvalidDataError('Its size or its place in the log is impossible')
    }
    // A copy, so that the record does not keep the whole buffer that it came in alive.
    return { writer, seq, frontier, ...holds, bytes: new Uint8Array(bytes), headerLength: reader.offset }
  } catch (cause) {
    throw new InvalidRecordError(`A record was refused. ${toError(cause).message}`, { cause })
  }
}

export async function verifyRecord (record: LogRecord, verifier: Verifier): Promise<void> {
  const { bytes } = record
  if (!await verifier.isSignedByWriter('record', bytes.subarray(0, -SIGNATURE_BYTES), bytes.subarray(-SIGNATURE_BYTES), certificateOf(record))) {
    throw new InvalidRecordError('A record was refused. No writer of this collaboration signed it')
  }
}

export function writeCertificate (out: ByteWriter, certificate: WriterCertificate): ByteWriter {
  return out.raw(certificate.publicKey).raw(certificate.signature)
}

export function readCertificate (reader: ByteReader): WriterCertificate {
  return { publicKey: reader.raw(PUBLIC_KEY_BYTES), signature: reader.raw(SIGNATURE_BYTES) }
}

export function certificateOf (record: LogRecord): WriterCertificate {
  const reader = new ByteReader(record.bytes)
  reader.uint()
  return readCertificate(reader)
}
