import { attempt, InvalidSnapshotError } from '../../errors.ts'
import { identityIdOf } from '../../keys/identity.ts'
import { Vouchers } from '../../keys/voucher.ts'
import { Log } from '../../log/log.ts'
import { certificateOf, MAX_RECORD_BYTES } from '../../log/record.ts'
import { openRecord, openSnapshot } from '../../log/sealing.ts'
import { advance, seqOf } from '../../log/version.ts'
import { decodePayload } from '../document/payload.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { WriterCertificate } from '../../keys/verifier.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { LogParts } from '../../log/archive.ts'
import type { Extent } from '../../log/extent.ts'
import type { Snapshot } from '../../log/snapshot.ts'

/**
 * Gathers what a closed log has beyond `base`, and picks out the edits of kept writers, with the earlier edits that those
 * depend on. Anyone can pose as a pinner, so the rest may be a removed writer's, and made long after the rotation.
 */
export class EditSorter {
  /** Refuses others' snapshots, so that the peer sends the records in them if it still has those. */
  readonly log: Log
  /** By writer, the identity that its records or a snapshot name. */
  readonly authors = new Map<WriterId, string>()
  readonly #keyring: Keyring
  readonly #isKept: (identity: string | undefined) => boolean
  readonly #vouchers: Vouchers
  readonly #refused: Snapshot[] = []

  constructor (keyring: Keyring, isKept: (identity: string | undefined) => boolean, base: Extent) {
    this.#keyring = keyring
    this.#isKept = isKept
    this.#vouchers = new Vouchers(keyring.verifier, 'writer voucher')
    this.log = new Log({
      applyRecord: () => {},
      joinSnapshot: snapshot => {
        if (!isKept(this.#authorOf(snapshot.root.certificate, () => openSnapshot(snapshot, keyring)))) {
          // The latest is offered first, and is the one to bring in on request.
          this.#refused[0] ??= snapshot
          throw new InvalidSnapshotError('A snapshot was refused. No writer who is still kept took it')
        }
      }
    }, base)
  }

  sort (): { kept: LogParts, left: LogParts } {
    const needed = new Map<WriterId, number>()
    const { records, latestSnapshots } = this.log
    for (const record of records.toReversed()) {
      const author = this.#authorOf(certificateOf(record), () => openRecord(record, this.#keyring), MAX_RECORD_BYTES)
      if (author !== undefined) {
        this.authors.set(record.writer, author)
      }
      if (seqOf(needed, record.writer) >= record.seq || this.#isKept(author)) {
        advance(needed, record.writer, record.seq)
        record.frontier.forEach((seq, writer) => advance(needed, writer, seq))
      }
    }
    return {
      kept: { snapshots: latestSnapshots, records: records.filter(({ writer, seq }) => seq <= seqOf(needed, writer)) },
      left: { snapshots: this.#refused, records: records.filter(({ writer, seq }) => seq > seqOf(needed, writer)) }
    }
  }

  #authorOf ({ publicKey }: WriterCertificate, open: () => Uint8Array, maxBytes?: number): string | undefined {
    return attempt(() => {
      const { voucher, authors } = decodePayload(open(), maxBytes)
      authors.forEach(({ publicKey, writers }) => { writers.forEach(writer => this.authors.has(writer) || this.authors.set(writer, identityIdOf(publicKey))) })
      return this.#vouchers.identityOf(String(publicKey), publicKey, voucher)
    })
  }
}
