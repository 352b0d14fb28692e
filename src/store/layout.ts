import { concatBytes, equalBytes, toHex } from '../encoding/bytes.ts'
import { UnsupportedFormatError } from '../errors.ts'
import { hash } from '../keys/purpose.ts'
import type { WriterId } from '../keys/writer-id.ts'
import type { CID } from 'multiformats/cid'

// Where everything is in the key-value store. LOCAL_STORES.md describes it.

export const REPO_FORMAT = 1

export const FORMAT_KEY = '/peer-base/format'
/** Below this a pinner has an entry for each collaboration that it holds, by id. */
export const CATALOG_PREFIX = '/peer-base/pinned/'

export const IDENTITY_KEY = '/peer-base/identity'

/** In its place, if the app has a passphrase. */
export const LOCKED_IDENTITY_KEY = '/peer-base/identity-locked'

export const IPFS_DATA_PREFIX = '/peer-base/ipfs-data/'
export const IPFS_BLOCKS_PREFIX = '/peer-base/ipfs-blocks/'

const CHECKSUM_BYTES = 8

export function checkRepoFormat (repo: string, found: string): void {
  if (found.trim() !== String(REPO_FORMAT)) {
    throw new UnsupportedFormatError(
      `The repo ${repo} is in format ${JSON.stringify(found.trim().slice(0, 20))}, and this release of peer-base reads format ${REPO_FORMAT}. ` +
      'Open it with a newer release. It has not been changed'
    )
  }
}

export function peerKeyKey (seat: number): string {
  return seat === 0 ? '/peer-base/peer-key' : `/peer-base/peer-key/${seat}`
}

export const LOGS_PREFIX = '/peer-base/log/'

export function logPrefix (collaborationId: string): string {
  return `${LOGS_PREFIX}${collaborationId}/`
}

/** Below this a member has a log's closings, the keys of the log before it, and the identities that it has seen. */
export function notesPrefix (collaborationId: string): string {
  return `/peer-base/notes/${collaborationId}/`
}

export type NoteKind = 'closing/' | 'origin' | 'seen/' | 'passed' | 'unused/'

export function noteKey (collaborationId: string, kind: NoteKind, name = ''): string {
  return notesPrefix(collaborationId) + kind + name
}

/** A pinner's copy of a log's closing. */
export function closedKey (collaborationId: string): string {
  return `/peer-base/closed/${collaborationId}`
}

export function recordKey (collaborationId: string, writer: WriterId, seq: number): string {
  return `${logPrefix(collaborationId)}record/${writer}/${seq}`
}

export function blockName (cid: CID): string {
  return toHex(cid.multihash.bytes)
}

/** Below this are the time and the size of each of a scope's claims. */
export function claimsPrefix (scope: string): string {
  return `/peer-base/claim/${scope}/`
}

/** Below this is an empty entry for each block of a claim. */
export function claimedPrefix (scope: string, tag: string): string {
  return `/peer-base/claimed/${scope}/${tag}/`
}

/** Below this is an empty entry for each claim of a block. */
export function claimantsPrefix (name: string): string {
  return `/peer-base/claimant/${name}/`
}

/** A claimed block, where the repo is not a directory. */
export function blockDataKey (name: string): string {
  return `/peer-base/block-data/${name}`
}

export function blockKey (collaborationId: string, snapshotId: string, cid: CID): string {
  return `${logPrefix(collaborationId)}snapshot/${snapshotId}/${blockName(cid)}`
}

/** Below this is an empty entry for each snapshot that holds the block, so that IPFS can find it by CID. */
export function blockIndexPrefix (cid: CID): string {
  return `/peer-base/block/${blockName(cid)}/`
}

export function blockIndexKey (blockKey: string): string {
  const [, , , collaborationId, , snapshotId, multihash] = blockKey.split('/')
  return `/peer-base/block/${multihash}/${collaborationId}/${snapshotId}`
}

export function indexedBlockKey (indexKey: string): string {
  const [, , , multihash, collaborationId, snapshotId] = indexKey.split('/')
  return `${logPrefix(collaborationId)}snapshot/${snapshotId}/${multihash}`
}

export type LogKey = { kind: 'record', writer: WriterId, seq: number } | { kind: 'snapshot', snapshotId: string }

export function parseLogKey (key: string): LogKey {
  const [, , , , kind, owner, item] = key.split('/')
  return kind === 'snapshot' ? { kind, snapshotId: owner } : { kind: 'record', writer: owner, seq: Number(item) }
}

/** The checksum covers the key too, so an entry that has been moved counts as damaged. */
export function withChecksum (key: string, bytes: Uint8Array): Uint8Array {
  return concatBytes([bytes, checksum(key, bytes)])
}

export function withoutChecksum (key: string, stored: Uint8Array): Uint8Array | undefined {
  const bytes = stored.subarray(0, -CHECKSUM_BYTES)
  return equalBytes(checksum(key, bytes), stored.subarray(-CHECKSUM_BYTES)) ? bytes : undefined
}

function checksum (key: string, bytes: Uint8Array): Uint8Array {
  return hash('stored entry', new TextEncoder().encode(`${key}\n`), bytes).subarray(0, CHECKSUM_BYTES)
}
