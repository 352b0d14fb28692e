import { attempt } from '../errors.ts'
import { Vouchers } from '../keys/voucher.ts'
import { certificateOf, MAX_RECORD_BYTES, openRecord } from '../log/record.ts'
import { openSnapshot } from '../log/snapshot.ts'
import { advance, seqOf } from '../log/version.ts'
import { decodePayload } from './payload.ts'
import type { Roster } from '../keys/grants.ts'
import type { Keyring, WriterId } from '../keys/keyring.ts'
import type { WriterCertificate } from '../keys/verifier.ts'
import type { LogParts } from '../log/archive.ts'
import type { Log } from '../log/log.ts'

/**
 * Of a closed log, what the writers who are still kept made, and what that follows. Anyone can pose as a pinner, so
 * the rest may be a removed writer's, and made long after the rotation.
 */
export function salvage (closed: Log, keyring: Keyring, roster: Roster): LogParts {
  const vouchers = new Vouchers(keyring.verifier, 'writer voucher')
  const isKept = ({ publicKey }: WriterCertificate, open: () => Uint8Array, maxBytes?: number): boolean => {
    const access = attempt(() => roster.get(vouchers.identityOf(String(publicKey), publicKey, decodePayload(open(), maxBytes).voucher) ?? ''))
    return access === 'write' || access === 'owner'
  }
  const needed = new Map<WriterId, number>()
  const records = closed.records.reverse().filter(record => {
    const isNeeded = seqOf(needed, record.writer) >= record.seq || isKept(certificateOf(record), () => openRecord(record, keyring), MAX_RECORD_BYTES)
    if (isNeeded) {
      advance(needed, record.writer, record.seq)
      record.frontier.forEach((seq, writer) => advance(needed, writer, seq))
    }
    return isNeeded
  })
  return { records: records.reverse(), snapshots: closed.snapshots.filter(snapshot => isKept(snapshot.root.certificate, () => openSnapshot(snapshot, keyring))) }
}
