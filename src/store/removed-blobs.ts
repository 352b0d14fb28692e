import { attempt } from '../errors.ts'
import { parseBlobRoot, rootIdOf } from '../log/blob.ts'
import type { BlockShelf, Claim } from './block-shelf.ts'
import type { OptionReader } from '../options.ts'

const WEEK_MS = 7 * 24 * 60 * 60 * 1000

export function readRemovalGrace (options: OptionReader): number {
  return options.number('removalGraceMS', WEEK_MS, 'a number of milliseconds from 0 up', value => value >= 0)
}

/**
 * Releases a blob's claim. If the blob was whole, the claim `aside` keeps its blocks from then on, so that its removal
 * can be undone. Resolves to the number of bytes that were set aside.
 */
export async function setAside (shelf: BlockShelf, claim: Claim, aside: Claim | undefined): Promise<number> {
  const isKept = aside !== undefined && (await shelf.claims(claim.scope, claim.tag)).get(claim.tag)?.whole === true
  const block = isKept ? await shelf.get(rootIdOf(claim.tag)) : undefined
  const root = block && attempt(() => parseBlobRoot(block))
  await (aside && root && shelf.share([root.cid, ...root.leafIds], aside, root.storedBytes))
  await shelf.release(claim)
  return root?.storedBytes ?? 0
}
