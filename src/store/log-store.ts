import { DamagedStoreError, StoreError, toError } from '../errors.ts'
import { blocksOf } from '../log/snapshot.ts'
import { seqOf } from '../log/version.ts'
import { blockIndexKey, blockKey, logPrefix, parseLogKey, recordKey, withChecksum } from './layout.ts'
import { loadLog } from './load-log.ts'
import type { Changes, KeyValueStore } from './key-value-store.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Log } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'
import type { Version } from '../log/version.ts'

/** Where logs are kept. */
export interface LogShelf {
  readonly store: KeyValueStore
  /** By collaboration id, what a log could not write before it closed. Opening it again takes that back. */
  readonly unwritten: Map<string, Changes>
}

/**
 * Keeps one log in a key-value store. Each write takes everything that has changed, in one batch, so a
 * crash never leaves a record without those it follows, or a trim without its snapshot.
 */
export class LogStore {
  readonly #shelf: LogShelf
  readonly #verifier: Verifier
  readonly #log: Log
  /** Damaged entries stay until the log has something in their place. */
  readonly #damaged = new Set<string>()
  #changes: Changes = new Map()
  #wipes: number | undefined
  #writing: Promise<unknown> = Promise.resolve()

  constructor (shelf: LogShelf, verifier: Verifier, log: Log) {
    this.#shelf = shelf
    this.#verifier = verifier
    this.#log = log
  }

  /** Loads the log and starts following it. Resolves to an error to report if some of it was damaged. */
  async open (): Promise<DamagedStoreError | undefined> {
    const { damage, obsolete } = await loadLog(this.#log, this.#verifier, await this.#read())
    obsolete.forEach(key => { this.#set(key, undefined) })
    damage.flatMap(({ keys }) => keys).forEach(key => this.#damaged.add(key))
    this.#dropCoveredDamage()
    this.#log.on('record', this.#onRecord).on('snapshot', this.#onSnapshot).on('trimmed', this.#onTrimmed)
    if (damage.length === 0) {
      return undefined
    }
    return new DamagedStoreError(
      `${damage.length} of the stored records and snapshots of ${this.#name} are damaged. They and the changes that depend on them ` +
      `are left out until a peer supplies them again. The first: ${toError(damage[0].cause).message}`,
      { cause: damage[0].cause }
    )
  }

  /** Resolves to the log's version as of the call, once all of it is on disk. What fails to be written is kept for the next call. */
  async write (): Promise<Version> {
    const version = new Map(this.#log.version)
    const written = this.#writing.then(async () => this.#writeChanges())
    this.#writing = written.catch(() => {})
    await written
    return version
  }

  /** Adds an entry of the caller's own to the next batch. */
  attach (key: string, value: Uint8Array): void {
    this.#changes.set(key, value)
  }

  close (): void {
    this.#log.off('record', this.#onRecord).off('snapshot', this.#onSnapshot).off('trimmed', this.#onTrimmed)
    if (this.#changes.size > 0) {
      this.#shelf.unwritten.set(this.#verifier.id, this.#changes)
    }
  }

  /** Resolves when the writes begun so far have ended, well or not. */
  get idle (): Promise<unknown> {
    return this.#writing
  }

  get hasChanges (): boolean {
    return this.#changes.size > 0
  }

  get #name (): string {
    return JSON.stringify(this.#verifier.descriptor.name)
  }

  async #read (): Promise<Map<string, Uint8Array>> {
    const { store, unwritten } = this.#shelf
    const { id } = this.#verifier
    const entries = new Map(await store.scan(logPrefix(id)).catch((cause: unknown) => {
      throw new StoreError(`Could not read ${this.#name} from the repo: ${toError(cause).message}`, { cause })
    }))
    this.#wipes = store.wipes
    this.#changes = unwritten.get(id) ?? new Map()
    unwritten.delete(id)
    for (const [key, value] of this.#changes) {
      if (value === undefined) {
        entries.delete(key)
      } else if (key.startsWith(logPrefix(id))) {
        entries.set(key, value)
      }
    }
    return entries
  }

  async #writeChanges (): Promise<void> {
    const { store } = this.#shelf
    if (store.wipes !== this.#wipes) {
      this.#wipes = store.wipes
      this.#log.snapshots.forEach(this.#onSnapshot)
      this.#log.records.forEach(this.#onRecord)
    }
    const batch = this.#changes
    if (batch.size === 0) {
      return
    }
    this.#changes = new Map()
    try {
      await store.write(batch)
    } catch (cause) {
      this.#changes = new Map([...batch, ...this.#changes])
      throw new StoreError(`Could not save ${this.#name}: ${toError(cause).message}. Its changes are kept in memory`, { cause })
    }
    // On their own in an emptied store, those changes would wait for ever for the ones that they follow.
    if (store.wipes !== this.#wipes) {
      await this.#writeChanges()
    }
  }

  #set (key: string, value: Uint8Array | undefined): void {
    this.#damaged.delete(key)
    this.#changes.set(key, value)
    if (parseLogKey(key).kind === 'snapshot') {
      this.#changes.set(blockIndexKey(key), value && new Uint8Array())
    }
  }

  #dropCoveredDamage (): void {
    for (const key of this.#damaged) {
      const parsed = parseLogKey(key)
      if (parsed.kind === 'record' && parsed.seq <= seqOf(this.#log.version, parsed.writer)) {
        this.#set(key, undefined)
      }
    }
  }

  readonly #onRecord = ({ writer, seq, bytes }: LogRecord): void => {
    const key = recordKey(this.#verifier.id, writer, seq)
    this.#set(key, withChecksum(key, bytes))
  }

  readonly #onSnapshot = (snapshot: Snapshot): void => {
    this.#dropCoveredDamage()
    for (const key of [...this.#damaged].filter(key => parseLogKey(key).kind === 'snapshot')) {
      this.#set(key, undefined)
    }
    blocksOf(snapshot).forEach(({ cid, bytes }) => { this.#set(blockKey(this.#verifier.id, snapshot.id, cid), bytes) })
  }

  readonly #onTrimmed = (records: readonly LogRecord[], snapshots: readonly Snapshot[]): void => {
    const { id } = this.#verifier
    records.forEach(({ writer, seq }) => { this.#set(recordKey(id, writer, seq), undefined) })
    for (const snapshot of snapshots) {
      blocksOf(snapshot).forEach(({ cid }) => { this.#set(blockKey(id, snapshot.id, cid), undefined) })
    }
  }
}

/** The changes that delete a stored log. */
export async function erasureOf (store: KeyValueStore, collaborationId: string): Promise<Changes> {
  const keys = (await store.scan(logPrefix(collaborationId))).map(([key]) => key)
  return new Map([...keys, ...keys.filter(key => parseLogKey(key).kind === 'snapshot').map(blockIndexKey)].map(key => [key, undefined]))
}
