import { attempt, InvalidSnapshotError } from '../../errors.ts'
import { Vouchers } from '../../keys/voucher.ts'
import { Log } from '../../log/log.ts'
import { certificateOf, MAX_RECORD_BYTES } from '../../log/record.ts'
import { openRecord, openSnapshot } from '../../log/sealing.ts'
import { advance, seqOf } from '../../log/version.ts'
import { decodePayload } from '../document/payload.ts'
import type { Roster } from '../../keys/grants.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { WriterCertificate } from '../../keys/verifier.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { LogParts } from '../../log/archive.ts'
import type { Extent } from '../../log/extent.ts'

/**
 * Gathers what a closed log has beyond `base`, and picks what the writers who are still kept made, with what that
 * follows. Anyone can pose as a pinner, so the rest may be a removed writer's, and made long after the rotation.
 */
export class Salvage {
  /** It refuses others' snapshots, so that a pinner sends the records in them if it still has those. */
  readonly log: Log
  readonly #keyring: Keyring
  readonly #roster: Roster
  readonly #vouchers: Vouchers

  constructor (keyring: Keyring, roster: Roster, base: Extent) {
    this.#keyring = keyring
    this.#roster = roster
    this.#vouchers = new Vouchers(keyring.verifier, 'writer voucher')
    this.log = new Log({
      applyRecord: () => {},
      joinSnapshot: snapshot => {
        if (!this.#isKept(snapshot.root.certificate, () => openSnapshot(snapshot, keyring))) {
          throw new InvalidSnapshotError('A snapshot was refused. No writer who is still kept took it')
        }
      }
    }, base)
  }

  get parts (): LogParts {
    const needed = new Map<WriterId, number>()
    const records = this.log.records.reverse().filter(record => {
      const isNeeded = seqOf(needed, record.writer) >= record.seq || this.#isKept(certificateOf(record), () => openRecord(record, this.#keyring), MAX_RECORD_BYTES)
      if (isNeeded) {
        advance(needed, record.writer, record.seq)
        record.frontier.forEach((seq, writer) => advance(needed, writer, seq))
      }
      return isNeeded
    })
    return { records: records.reverse(), snapshots: this.log.latestSnapshots }
  }

  #isKept ({ publicKey }: WriterCertificate, open: () => Uint8Array, maxBytes?: number): boolean {
    const id = attempt(() => this.#vouchers.identityOf(String(publicKey), publicKey, decodePayload(open(), maxBytes).voucher))
    return ['write', 'owner'].includes(this.#roster.get(id ?? '') ?? '')
  }
}
