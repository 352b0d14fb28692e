import { PinnerLimitError } from '../errors.ts'
import type { Holding } from './holding.ts'
import type { Vault } from './vault.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Archive } from '../log/archive.ts'
import type { Block } from '../log/block.ts'
import type { Limit } from '../sync/quota.ts'
import type { CID } from 'multiformats/cid'

/** An archive whose signatures have been checked, and where to get the blocks of its blobs. */
export interface CheckedArchive {
  readonly verifier: Verifier
  readonly archive: Archive
  get(cid: CID): Promise<Block>
}

/** Resolves once it is on disk. At a limit it keeps what fits, and rejects with `PinnerLimitError`. */
export async function mergeArchive (vault: Vault, { verifier, archive, get }: CheckedArchive): Promise<void> {
  // Under its own id the pinner is trusted, as one that it follows is.
  const self = vault.init.network.peerId
  await vault.use(verifier, async holding => {
    let limit: Limit | undefined
    try {
      limit = mergeLog(holding, self, archive)
      // A revoked writer must be shut out, whether or not the rest had room.
      const closingLimit = archive.closing && holding.takeClosing(self, archive.closing)
      limit ??= closingLimit
      // The holds go first, so that a crash leaves no blob without a log to free it.
      await holding.saveChanges()
      const whole = new Set(holding.blobs.whole)
      for (const blob of new Set(archive.blobs)) {
        const blobLimit = holding.log.holds.has(blob) && !whole.has(blob) ? await holding.blobs.adopt(blob, get) : undefined
        limit ??= blobLimit
      }
      await holding.saveChanges()
    } finally {
      holding.leaveIfUnused()
    }
    if (limit !== undefined) {
      throw new PinnerLimitError(self, limit.name, limit.value)
    }
  })
}

function mergeLog ({ log, quota }: Holding, self: string, { snapshots, records }: Archive): Limit | undefined {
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
