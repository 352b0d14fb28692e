import { ChangeTooLargeError, ReadOnlyError } from '../errors.ts'
import { Log } from '../log/log.ts'
import { LogStore } from '../store/log-store.ts'
import { Saver } from '../store/saver.ts'
import { Replica } from '../sync/replica.ts'
import { Throttle } from '../time/throttle.ts'
import { Compactor } from './compactor.ts'
import { Document } from './document.ts'
import type { DocumentHost } from './document.ts'
import type { CollaborationSettings } from './options.ts'
import type { Part } from './part.ts'
import type { Keyring, Writer } from '../keys/keyring.ts'
import type { Version } from '../log/version.ts'
import type { GossipOptions } from '../membership/membership.ts'
import type { LogShelf } from '../store/log-store.ts'
import type { Network } from '../sync/network.ts'
import type { Clock } from '../time/clock.ts'

/** A burst of changes is cut into records of about this size. */
const BATCH_BYTES = 1024 * 1024
/** A transaction cannot be cut. This and one largest change must fit in a record. */
const MAX_TRANSACTION_BYTES = 12 * 1024 * 1024

export interface SessionInit {
  readonly keyring: Keyring
  /** Undefined for read-only keys. */
  readonly writer: Writer | undefined
  readonly settings: CollaborationSettings
  readonly gossip: GossipOptions
  readonly network: Network
  readonly shelf: LogShelf
  readonly clock: Clock
}

export interface SessionListener {
  /** Remote changes have been applied to the document. */
  received(): void
  membersChanged(): void
  synced(): void
  /** Local changes have gone out. */
  pushed(): void
  saved(version: Version): void
  report(error: Error): void
}

/** A loaded document and its log, before anything runs. */
export interface Loaded {
  readonly document: Document
  readonly log: Log
  /** Undefined under the `memory` strategy. */
  readonly store: LogStore | undefined
}

export async function load ({ keyring, writer, settings, shelf, clock }: SessionInit, report: DocumentHost['report']): Promise<Loaded> {
  const document = new Document(keyring, writer, { now: () => clock.now(), report })
  const log = new Log(document)
  const store = settings.storeStrategyName === 'memory' ? undefined : new LogStore(shelf, keyring.verifier, log)
  const damage = await store?.open()
  if (damage !== undefined) {
    report(damage, [])
  }
  return { document, log, store }
}

/** One opening of a collaboration: takes local changes through sealing, saving, pushing and compaction. */
export class Session {
  readonly replica: Replica
  readonly #loaded: Loaded
  readonly #name: string
  readonly #canWrite: boolean
  readonly #listener: SessionListener
  readonly #pushWindow: Throttle
  readonly #saver: Saver | undefined
  readonly #compactor: Compactor
  #sealing = false
  #hasUnpushed = false
  #transactions = 0
  #stopping: Promise<void> | undefined

  constructor (init: SessionInit, loaded: Loaded, listener: SessionListener) {
    const { keyring, settings, network, clock } = init
    const { document, log, store } = loaded
    const report = (error: Error): void => { listener.report(error) }
    this.#loaded = loaded
    this.#name = JSON.stringify(keyring.verifier.descriptor.name)
    this.#canWrite = init.writer !== undefined
    this.#listener = listener
    this.#pushWindow = new Throttle(clock, settings.debouncePushMS, () => { this.flush() })
    this.#saver = store && new Saver({
      store,
      clock,
      windowMS: settings.storeStrategyName === 'ipfs-repo' ? undefined : settings.saveDebounceMS,
      prepare: () => { this.#seal() },
      saved: version => { listener.saved(version) },
      report
    })
    this.#compactor = new Compactor({
      ...settings,
      log,
      document,
      clock,
      otherMembers: () => this.replica.members().length,
      flush: () => { this.flush() },
      report
    })
    // Ahead of the replica's listener, so that the app hears of changes before it hears `synced`.
    log.on('advanced', this.#onAdvanced).on('snapshot', () => this.#saver?.changed())
    this.replica = new Replica({
      log,
      verifier: keyring.verifier,
      proof: keyring.proveMembership(network.peerId),
      network,
      clock,
      options: { ...init.gossip, ...settings },
      report
    })
    this.replica.on('members changed', () => { listener.membersChanged() }).on('synced', () => { listener.synced() })
    this.replica.on('limited', () => { this.#makeRoom() })
    this.#compactor.logAdvanced()
    if (store?.hasChanges === true) {
      this.#saver?.changed()
    }
  }

  /** While this holds, the changes made so far may be neither sealed nor shown to listeners. */
  get midBatch (): boolean {
    return this.#transactions > 0 || this.#loaded.document.applying
  }

  /** Throws unless a local change may be made now, and makes room for it in the next record. */
  checkWritable (): void {
    if (!this.#canWrite) {
      throw new ReadOnlyError(`The collaboration ${this.#name} was opened with read-only keys`)
    }
    this.#sealIfLarge()
    if (this.#loaded.document.unsealedBytes > MAX_TRANSACTION_BYTES) {
      throw new ChangeTooLargeError(`A transaction takes no further change once it holds ${MAX_TRANSACTION_BYTES} bytes`)
    }
  }

  /** Nothing is sealed while `change` runs, so all that it does goes into one record. */
  transact<T> (change: () => T): T {
    this.#sealIfLarge()
    this.#transactions++
    try {
      return change()
    } finally {
      this.#transactions--
    }
  }

  /** To be called after each mutator call that changed `part`. */
  changed (part: Part, addedBytes: number): void {
    this.#loaded.document.changed(part, addedBytes)
    this.#pushWindow.request()
    this.#saver?.changed()
  }

  /** Seals and pushes the local changes now. */
  flush (): void {
    this.#seal()
    this.replica.push()
    if (this.#hasUnpushed) {
      this.#hasUnpushed = false
      this.#listener.pushed()
    }
  }

  pushToPinners (): void {
    this.flush()
    this.#makeRoom()
    this.replica.pushToPinners()
  }

  secure (): void {
    this.flush()
    this.replica.pushToPinners()
    this.#saver?.saveUnasked()
  }

  async save (): Promise<void> {
    // The caller may be inside a transaction, which has ended by the next turn.
    await Promise.resolve()
    await (this.#stopping ?? this.#saver?.save())
  }

  /** Always ends the session. Rejects if the last save failed. */
  async stop (): Promise<void> {
    // Deferred, because the caller may be inside a transaction.
    this.#stopping ??= Promise.resolve().then(async () => this.#stop())
    return this.#stopping
  }

  async #stop (): Promise<void> {
    const { store } = this.#loaded
    this.#pushWindow.stop()
    this.#compactor.stop()
    this.#saver?.stop()
    this.flush()
    this.#compactor.compactIfDue()
    // Saved first, in case the process is ended while peers are waited for. A failure gets a second try.
    await this.#saveChanges().catch(() => {})
    await this.replica.handOver()
    this.replica.stop()
    try {
      await this.#saveChanges()
    } finally {
      store?.close()
    }
  }

  async #saveChanges (): Promise<void> {
    // A write that is under way may yet fail, and leave changes to save.
    await this.#loaded.store?.idle
    if (this.#loaded.store?.hasChanges === true) {
      await this.#saver?.save()
    }
  }

  #makeRoom (): void {
    const { pinners } = this.replica
    if (pinners.all.some(peer => pinners.refusalBy(peer)?.limit.endsWith('Bytes'))) {
      this.#compactor.compactIfSmaller()
    }
  }

  #sealIfLarge (): void {
    if (this.#loaded.document.unsealedBytes > BATCH_BYTES && !this.midBatch) {
      this.#seal()
    }
  }

  #seal (): void {
    const record = this.#loaded.document.seal(this.#loaded.log)
    if (record !== undefined) {
      this.#sealing = true
      this.replica.append(record)
      this.#sealing = false
      this.#hasUnpushed = true
    }
  }

  readonly #onAdvanced = (): void => {
    this.#compactor.logAdvanced()
    if (!this.#sealing) {
      this.#saver?.changed()
      this.#listener.received()
    }
  }
}
