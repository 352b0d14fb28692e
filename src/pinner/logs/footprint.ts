import type { Log } from '../../log/log.ts'
import type { LinkContext } from '../../sync/links/link-context.ts'

// What the objects around the bytes take in V8, roughly.
const LOG_BYTES = 16 * 1024
const RECORD_BYTES = 800
const WRITER_BYTES = 400
export const LINK_BYTES = 8 * 1024
/** A link remembers what its peer has of each writer. */
const LINK_WRITER_BYTES = 200

/** About how much memory a loaded log takes, with its links but without what is on its way over them. */
export function footprintOf (log: Log, linkCount: number, { downloads, unfinished }: LinkContext): number {
  const paused = [...unfinished.values()].reduce((sum, { length }) => sum + length, downloads.bytesFrom())
  const writers = log.version.size
  return LOG_BYTES + log.bytes + paused + log.recordCount * RECORD_BYTES + writers * WRITER_BYTES + linkCount * (LINK_BYTES + writers * LINK_WRITER_BYTES)
}
