import { EventEmitter } from 'eventemitter3'
import { findType } from '../crdt/types.ts'
import { AlreadyOpenError, InvalidArgumentError, quote, StoppedError } from '../errors.ts'
import { MAX_SUB_DEPTH } from '../limits.ts'
import { checkName } from '../options.ts'
import { createAttachments } from './blobs/attachments.ts'
import { exportBackup, importBackup } from './blobs/backup.ts'
import { notHeld } from './blobs/blobs.ts'
import { checkCallOptions } from './call-options.ts'
import { openPart, typeMismatch } from './document/open-part.ts'
import { drop } from './drop.ts'
import { readTypeOptions } from './options.ts'
import { reportError } from './report-error.ts'
import { rotateKeys } from './rotation/rotation.ts'
import { SharedView } from './shared.ts'
import { readSignal, Waiters } from './waiters.ts'
import type { Attachments } from './blobs/attachments.ts'
import type { Checkpoint } from './blobs/history.ts'
import type { OpenedPart } from './document/open-part.ts'
import type { Part } from './document/part.ts'
import type { Emitter } from './event-queue.ts'
import type { Replication } from './replication.ts'
import type { RotateKeysOptions } from './rotation/rotation.ts'
import type { Gossip } from './signals/gossip.ts'
import type { Access, KnownIdentity } from './signals/identities.ts'
import type { Presence } from './signals/presence.ts'
import type { Stats } from './signals/stats.ts'
import type { SyncStatus } from './status.ts'
import type { Tree } from './tree.ts'
import type { UndoManager, UndoOptions } from './undo/undoing.ts'
import type { AbortOptions } from './waiters.ts'
import type { TypeOptions } from '../crdt/crdt.ts'
import type { ByteStream } from '../encoding/streams.ts'
import type { Keyring } from '../keys/keyring.ts'
import type { Keys } from '../keys/keys.ts'
import type { LogParts } from '../log/archive.ts'
import type { BlobId } from '../log/holds.ts'
import type { TransferProgress } from '../sync/catch-up.ts'

export interface CollaborationEvents {
  /** Its own value has changed, or that of a sub below it. */
  'state changed': [fromSelf: boolean]
  'membership changed': [peers: Set<string>]
  /** This replica has caught up with another: at first, and again after each time without any link. */
  synced: []
  /** A large catch-up has started, moved on or, with `done` equal to `total`, finished. */
  progress: [progress: TransferProgress]
  'status changed': [status: SyncStatus]
  'history changed': [checkpoints: readonly Checkpoint[]]
  'identities changed': [identities: readonly KnownIdentity[]]
  /** The keys have been rotated, and the document goes on under these. */
  'keys changed': [keys: Keys]
  /** The keys have been rotated without this identity. The value stays as it is. */
  'access revoked': []
  saved: []
  stopped: []
  error: [error: Error]
}

/** The object that an app holds, for a root or a sub. The app layer gives it its public type. */
export class OpenCollaboration extends EventEmitter<CollaborationEvents> {
  readonly name: string
  readonly app: Emitter
  readonly shared: Emitter
  readonly syncWaiters = new Waiters()
  readonly #tree: Tree
  readonly #parent: OpenCollaboration | undefined
  readonly #part: Part
  readonly #subs = new Map<string, OpenCollaboration>()
  /** The types that subs were last opened as, which outlast their stopping. */
  readonly #subTypes = new Map<string, string>()
  readonly #knownRivals = new Set<string>()
  #presence: Presence | undefined
  #attachments: Attachments | undefined
  #stopped: Promise<void> | undefined

  constructor (tree: Tree, parent: OpenCollaboration | undefined, name: string, { part, crdt }: OpenedPart) {
    super()
    const view = new SharedView(crdt, {
      events: tree.events,
      freeze: tree.init.strict,
      author: fromSelf => fromSelf ? tree.init.identity.identity.id : tree.document.sender,
      checkWritable: () => { this.#checkWritable() },
      changed: (addedBytes, shown) => { tree.changed(part, addedBytes, shown) }
    })
    this.name = name
    this.app = tree.init.app
    this.shared = view.shared
    this.#tree = tree
    this.#parent = parent
    this.#part = part
    part.observer = view
    tree.undoing.opened(part)
    this.checkRivals()
  }

  get type (): string {
    return this.#part.type
  }

  get path (): readonly string[] {
    return this.#part.path
  }

  get readOnly (): boolean {
    return this.access === 'read' || this.access === 'none'
  }

  get access (): Access {
    return this.#tree.succession.access
  }

  get keys (): Keys | undefined {
    const { isPublic, lineage } = this.#tree.init
    return isPublic === true ? undefined : lineage.tip.keyring.keys
  }

  get stopping (): boolean {
    return this.#stopped !== undefined
  }

  get replication (): Replication {
    return this.#tree.replication
  }

  get presence (): Presence {
    return (this.#presence ??= this.#tree.presences.open(this.path, () => { this.#checkOpen() }, this.stopping))
  }

  get stats (): Stats {
    return this.#tree.stats.stats
  }

  get attachments (): Attachments {
    const { blobs, history, unused } = this.#tree
    return (this.#attachments ??= createAttachments({ strict: this.#tree.init.strict, blobs, unused, isCheckpoint: blob => history.has(blob), checkWritable: () => { this.#checkWritable() } }))
  }

  async checkpoint (label?: string): Promise<Checkpoint> {
    this.#checkWritable()
    return this.#tree.history.add(label)
  }

  history (): readonly Checkpoint[] {
    return this.#tree.history.list
  }

  async valueAt (checkpoint: unknown, options?: unknown): Promise<unknown> {
    checkCallOptions(this.#tree.init, 'transfer', options)
    this.#checkOpen()
    return this.#tree.history.valueAt(checkpoint, this.path, this.type, options)
  }

  async removeCheckpoint (checkpoint: unknown): Promise<boolean> {
    this.#checkWritable()
    return this.#tree.history.remove(checkpoint)
  }

  export (options?: unknown): ByteStream {
    checkCallOptions(this.#tree.init, 'export', options)
    this.#checkRoot('exported')
    this.#checkOpen()
    return exportBackup(this.#tree.succession, this.#tree.blobs, options, error => { reportError(error, this, this.app) })
  }

  async import (source: unknown, options?: unknown): Promise<void> {
    checkCallOptions(this.#tree.init, 'abort', options)
    this.#checkRoot('imported')
    this.#checkOpen()
    return importBackup(this.#tree.succession, this.#tree.blobs, source, options)
  }

  async drop (): Promise<void> {
    const { init } = this.#tree
    const step = async (): Promise<void> => drop(init, this)
    this.#checkRoot('dropped')
    // Its later saves would follow records that are gone.
    if (init.isOpenElsewhere !== undefined && await init.isOpenElsewhere()) {
      throw new AlreadyOpenError(`The collaboration ${quote(this.name)} is open in another tab. Close it there first`)
    }
    void this.stop().catch(() => {})
    return init.inTurn?.(step) ?? step()
  }

  async gossip (name: string): Promise<Gossip> {
    checkName("The channel's name", name)
    this.#checkOpen()
    return this.#tree.gossips.open(this.path, name)
  }

  identities (): readonly KnownIdentity[] {
    return this.#tree.identities.list
  }

  async rotateKeys (options: RotateKeysOptions): Promise<Required<Keys>> {
    checkCallOptions(this.#tree.init, 'rotateKeys', options)
    this.#checkOpen()
    return rotateKeys(this.#tree.succession, options)
  }

  status (): SyncStatus {
    return this.#tree.status.current
  }

  peers (): Set<string> {
    const { init, session, replication } = this.#tree
    return new Set([init.network.peerId, ...session.replica.members(), ...replication.pinnerPeers()])
  }

  outboundConnectionCount (): number {
    return this.#tree.session.replica.openLinks.filter(link => link.pushing).length
  }

  inboundConnectionCount (): number {
    return this.#tree.session.replica.openLinks.filter(link => link.peerPushing).length
  }

  async sub (name: string, type?: string, options?: TypeOptions): Promise<OpenCollaboration> {
    checkCallOptions(this.#tree.init, 'sub', options)
    checkName("The sub's name", name)
    this.#checkOpen()
    const { document } = this.#tree
    const path = [...this.path, name]
    if (path.length > MAX_SUB_DEPTH) {
      throw new InvalidArgumentError(`Subs nest at most ${MAX_SUB_DEPTH} deep`)
    }
    const wanted = type ?? this.#subTypes.get(name) ?? soleType(name, document.typesAt(path))
    findType(wanted)
    const typeOptions = readTypeOptions(wanted, options)
    const sub = this.#subs.get(name) ?? new OpenCollaboration(this.#tree, this, name, openPart(document, name, path, wanted, typeOptions))
    if (sub.type !== wanted) {
      throw typeMismatch(name, sub.type, wanted)
    }
    this.#subs.set(name, sub)
    this.#subTypes.set(name, wanted)
    return sub
  }

  transact<T> (change: () => T): T {
    if (typeof change !== 'function' || Object.prototype.toString.call(change) === '[object AsyncFunction]') {
      throw new InvalidArgumentError(`transact needs a function that is not async, and got ${typeof change === 'function' ? 'an async one' : quote(change)}`)
    }
    return this.#tree.transact(change)
  }

  undoManager (options?: UndoOptions): UndoManager {
    checkCallOptions(this.#tree.init, 'undo', options)
    this.#checkOpen()
    return this.#tree.undoing.manager(this.path, options, () => { this.#checkWritable() })
  }

  async synced (options?: AbortOptions): Promise<void> {
    checkCallOptions(this.#tree.init, 'abort', options)
    const signal = readSignal(options)
    this.#checkOpen()
    this.#tree.succession.checkNotRevoked()
    if (!this.#tree.succession.synced) {
      await this.syncWaiters.wait(signal)
    }
  }

  async save (): Promise<void> {
    await this.#tree.succession.save()
    this.#tree.document.checkNoneHeldBack()
  }

  async compact (): Promise<void> {
    // The caller may be inside a transaction, which has ended by the next turn.
    await Promise.resolve()
    await this.#tree.succession.moved
    this.#checkOpen()
    this.#tree.succession.checkCanSnapshot()
    await this.#tree.session.compact()
  }

  async recover (options?: AbortOptions): Promise<boolean> {
    checkCallOptions(this.#tree.init, 'abort', options)
    const signal = readSignal(options)
    this.#checkWritable()
    return this.#tree.succession.leftovers.recover(signal)
  }

  /** Stopping a sub saves, and closes it and the subs below it. Their data goes on replicating with the root. */
  async stop (): Promise<void> {
    if (this.#stopped === undefined) {
      const { succession, events, gossips, presences, identities, blobs, undoing } = this.#tree
      if (this.#parent === undefined) {
        identities.stop()
        blobs.abort()
      }
      const closing = this.openTree().reverse()
      const stopped = (this.#parent === undefined ? succession.stop().finally(async () => blobs.end()) : succession.save()).then(() => {
        // A reader was told at its edit that this could never be kept.
        if (this.#parent === undefined && !this.readOnly) {
          this.#tree.document.checkNoneHeldBack()
        }
      }).finally(() => {
        if (this.#parent === undefined) {
          this.#tree.ended()
        }
        for (const collaboration of closing) {
          collaboration.syncWaiters.settle(collaboration.#stoppedError())
          events.add(collaboration, 'stopped')
        }
        events.flush()
      })
      for (const collaboration of closing) {
        collaboration.#stopped = stopped
        gossips.close(collaboration.path)
        presences.close(collaboration.path)
        undoing.closed(collaboration.path)
      }
      // A root goes on telling of changes while it hands over. A sub makes way for its next opening.
      if (this.#parent !== undefined) {
        this.#parent.#subs.delete(this.name)
        closing.forEach(collaboration => { collaboration.#part.observer = undefined })
      }
    }
    return this.#stopped
  }

  /** Whether `id` is that of the current keys, or of others that the document has been under. */
  isUnder (id: string): boolean {
    return this.#tree.succession.lineage.has(id)
  }

  /** Whether it is under these keys now, and has more power to write than they give, or any less power. */
  differsFrom ({ verifier, canWrite, capability }: Keyring): boolean {
    const { tip, revoked } = this.#tree.succession.lineage
    return !revoked && tip.id === verifier.id && (tip.keyring.canWrite !== canWrite || (capability.ownerSecret !== undefined && this.access !== 'owner'))
  }

  /** Claims those of the blobs that are in the repo, for when another object lets them go. */
  async adoptBlobs (held: readonly BlobId[]): Promise<void> {
    const { blobs } = this.#tree
    await Promise.allSettled(held.map(async blob => blobs.adopt(blob, async () => Promise.reject(notHeld('blob', blob)))))
  }

  /** Takes in the same document's log under earlier keys. */
  takeIn (keyring: Keyring, parts: LogParts): void {
    if (!this.readOnly) {
      this.#tree.session.takeIn(keyring, parts)
    }
  }

  /** Sends and saves at once, because the page may be about to end. */
  secure (): void {
    this.#tree.session.secure()
  }

  /** This collaboration, then the open subs below it, parents first. */
  openTree (): OpenCollaboration[] {
    const all: OpenCollaboration[] = [this]
    for (const collaboration of all) {
      collaboration.#subs.forEach(sub => all.push(sub))
    }
    return all
  }

  /** This collaboration, then the subs on the way down `path` for as far as they are open. */
  along (path: readonly string[]): OpenCollaboration[] {
    const chain: OpenCollaboration[] = [this]
    for (const name of path) {
      const sub = chain[chain.length - 1].#subs.get(name)
      if (sub === undefined) {
        break
      }
      chain.push(sub)
    }
    return chain
  }

  /** Reports, once each, the other types that somebody has written here. */
  checkRivals (): void {
    for (const rival of this.#tree.document.typesAt(this.path)) {
      if (rival !== this.type && !this.#knownRivals.has(rival)) {
        this.#knownRivals.add(rival)
        this.#part.report(typeMismatch(this.name, rival, this.type))
      }
    }
  }

  #checkRoot (done: string): void {
    if (this.#parent !== undefined) {
      throw new InvalidArgumentError(`The sub ${quote(this.name)} is stored with its root, and cannot be ${done} alone`)
    }
  }

  #checkWritable (): void {
    this.#checkOpen()
    this.#tree.succession.checkWritable()
  }

  #checkOpen (): void {
    if (this.#stopped !== undefined) {
      throw this.#stoppedError()
    }
  }

  #stoppedError (): StoppedError {
    return new StoppedError(`The collaboration ${quote(this.name)} has been stopped. Open it again with ${this.#parent === undefined ? 'collaborate' : 'sub'}()`)
  }
}

function soleType (name: string, held: readonly string[]): string {
  if (held.length !== 1) {
    const why = held.length === 0 ? 'nothing has been written to it that this replica knows of' : `it holds ${held.map(quote).join(' and ')}`
    throw new InvalidArgumentError(`The sub ${quote(name)} needs a type, because ${why}`)
  }
  return held[0]
}
