import { CID } from 'multiformats/cid'
import { InvalidDataError } from '../errors.ts'
import { checkBlock } from '../log/block.ts'
import { parseRecord } from '../log/record.ts'
import { assembleSnapshot, parseRoot, verifyRoot } from '../log/snapshot.ts'
import { seqOf } from '../log/version.ts'
import { blockKey, parseLogKey, recordKey, withoutChecksum } from './layout.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Block } from '../log/block.ts'
import type { Log } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'

/** A record or snapshot that was left out, and the entries that hold it. */
export interface Damage {
  readonly keys: readonly string[]
  readonly cause: unknown
}

/** What was found on disk for one log, before any of it is opened. */
export interface StoredLog {
  readonly id: string
  readonly records: readonly LogRecord[]
  readonly snapshots: ReadonlyMap<Snapshot, readonly string[]>
  readonly damage: readonly Damage[]
}

export interface LoadResult {
  readonly damage: Damage[]
  /** The keys of sound records that the log has no use for. */
  readonly obsolete: string[]
}

/** A record's signature was checked before it was stored, so here a checksum stands in for it, at a small part of the cost. */
export async function parseLog (verifier: Verifier, entries: ReadonlyMap<string, Uint8Array>): Promise<StoredLog> {
  const damage: Damage[] = []
  const records: LogRecord[] = []
  const snapshotKeys = new Map<string, string[]>()
  for (const [key, stored] of entries) {
    const parsed = parseLogKey(key)
    if (parsed.kind === 'snapshot') {
      snapshotKeys.set(parsed.snapshotId, [...snapshotKeys.get(parsed.snapshotId) ?? [], key])
      continue
    }
    try {
      records.push(readRecord(key, stored))
    } catch (cause) {
      damage.push({ keys: [key], cause })
    }
  }
  const snapshots = new Map<Snapshot, string[]>()
  for (const [id, keys] of snapshotKeys) {
    await readSnapshot(id, verifier, entries).then(snapshot => snapshots.set(snapshot, keys), (cause: unknown) => damage.push({ keys, cause }))
  }
  return { id: verifier.id, records: records.sort((a, b) => a.seq - b.seq), snapshots, damage }
}

/** It does not yield, so it may fill the log of a document that is in use. */
export function fillLog (log: Log, stored: StoredLog): LoadResult {
  const result: LoadResult = { damage: [...stored.damage], obsolete: [] }
  // Latest first, so that the previous generation is only opened if the latest is unusable.
  for (const [snapshot, keys] of [...stored.snapshots].sort(([a], [b]) => recordCount(b) - recordCount(a))) {
    try {
      if (!log.addSnapshot(snapshot)) {
        log.retainSnapshot(snapshot)
      }
    } catch (cause) {
      result.damage.push({ keys, cause })
    }
  }
  const uncovered: LogRecord[] = []
  for (const record of stored.records) {
    if (record.seq > seqOf(log.version, record.writer)) {
      uncovered.push(record)
    } else if (!log.retainRecord(record)) {
      result.obsolete.push(recordKey(stored.id, record.writer, record.seq))
    }
  }
  log.addRecords(uncovered)
  return result
}

function readRecord (key: string, stored: Uint8Array): LogRecord {
  const bytes = withoutChecksum(key, stored)
  if (bytes === undefined) {
    throw new InvalidDataError('A record does not match its checksum')
  }
  return parseRecord(bytes)
}

async function readSnapshot (id: string, verifier: Verifier, entries: ReadonlyMap<string, Uint8Array>): Promise<Snapshot> {
  const readBlock = (cid: CID): Block => {
    const block = checkBlock(cid, entries.get(blockKey(verifier.id, id, cid)) ?? new Uint8Array())
    if (block === undefined) {
      throw new InvalidDataError('A block of a snapshot is missing or does not match its CID')
    }
    return block
  }
  const root = parseRoot(readBlock(CID.parse(id)))
  await verifyRoot(root, verifier)
  return assembleSnapshot(root, root.leafIds.map(readBlock))
}

function recordCount ({ version }: Snapshot): number {
  return [...version.values()].reduce((sum, seq) => sum + seq, 0)
}
