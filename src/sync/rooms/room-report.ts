// A hub passes members' reports on, so the transport cannot show who sent one. The sender's peer key signs it instead.

import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { attempt } from '../../errors.ts'
import { SIGNATURE_BYTES } from '../../keys/primitives.ts'
import { readVersion, writeVersion } from '../../log/version.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Frontier } from '../../log/version.ts'
import type { Network } from '../network.ts'

const MAX_FRONTIER_WRITERS = 32

export interface RoomReport {
  /** How far the sender's copy reached, or part of that. A newcomer is not synced until it has as much. */
  readonly frontier: Frontier
  /** A membership report. */
  readonly report: Uint8Array
}

export function signRoomReport ({ frontier, report }: RoomReport, verifier: Verifier, network: Network): Uint8Array {
  const body = writeVersion(new ByteWriter(), new Map([...frontier].slice(0, MAX_FRONTIER_WRITERS))).raw(report).finish()
  return new ByteWriter().raw(network.sign(verifier.signable('room report', body))).raw(body).finish()
}

/** Checks the layout only. */
export function parseRoomReport (bytes: Uint8Array): RoomReport {
  const reader = new ByteReader(bytes.subarray(SIGNATURE_BYTES))
  return { frontier: readVersion(reader), report: reader.rest() }
}

/** Undefined unless `peer` signed it. */
export async function checkRoomReport (peer: string, bytes: Uint8Array, verifier: Verifier, network: Network): Promise<RoomReport | undefined> {
  const isSigned = await network.verify(peer, verifier.signable('room report', bytes.subarray(SIGNATURE_BYTES)), bytes.subarray(0, SIGNATURE_BYTES))
  return isSigned ? attempt(() => parseRoomReport(bytes)) : undefined
}
