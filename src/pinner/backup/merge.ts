import { PinnerLimitError } from '../../errors.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Archive } from '../../log/archive.ts'
import type { Block } from '../../log/block.ts'
import type { Limit } from '../../sync/pinners/quota.ts'
import type { PinnedLog } from '../logs/pinned-log.ts'
import type { PinnedLogs } from '../logs/pinned-logs.ts'
import type { CID } from 'multiformats/cid'

/** An archive whose signatures have been checked, and where to get the blocks of its blobs. */
export interface CheckedArchive {
  readonly verifier: Verifier
  readonly archive: Archive
  get(cid: CID): Promise<Block>
}

/** Resolves once it is on disk. At a limit it keeps what fits, and rejects with `PinnerLimitError`. */
export async function mergeArchive (logs: PinnedLogs, { verifier, archive, get }: CheckedArchive): Promise<void> {
  // Under its own id the pinner is trusted, as one that it follows is.
  const self = logs.init.network.peerId
  await logs.use(verifier, async pinned => {
    let limit: Limit | undefined
    try {
      limit = mergeLog(pinned, self, archive)
      // A revoked writer must be shut out, whether or not the rest had room.
      const closingLimit = archive.closing && pinned.takeClosing(self, archive.closing)
      limit ??= closingLimit
      // The holds go first, so that a crash leaves no blob without a log to free it.
      await pinned.saveChanges()
      const whole = new Set(pinned.blobs.whole)
      for (const blob of new Set(archive.blobs)) {
        const blobLimit = pinned.log.holds.has(blob) && !whole.has(blob) ? await pinned.blobs.adopt(blob, get) : undefined
        limit ??= blobLimit
      }
      await pinned.saveChanges()
    } finally {
      pinned.leaveIfUnused()
    }
    if (limit !== undefined) {
      throw new PinnerLimitError(self, limit.name, limit.value)
    }
  })
}

function mergeLog ({ log, quota }: PinnedLog, self: string, { snapshots, records }: Archive): Limit | undefined {
  for (const snapshot of snapshots.filter(({ frontier }) => !log.hasSnapshotCovering(frontier))) {
    const limit = quota.admitSnapshot(self, snapshot)
    if (limit !== undefined) {
      return limit
    }
    log.addSnapshot(snapshot)
    quota.fit()
  }
  const news = records.filter(({ writer, seq }) => !log.has(writer, seq))
  const limit = news.length === 0 ? undefined : quota.admitRecords(self, news.reduce((sum, { bytes }) => sum + bytes.length, 0))
  log.addRecords(limit === undefined ? news : [])
  return limit
}
