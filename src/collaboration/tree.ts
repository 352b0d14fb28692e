import { ReadOnlyError, toError } from '../errors.ts'
import { Blobs } from './blobs/blobs.ts'
import { History } from './blobs/history.ts'
import { UnusedAttachments } from './blobs/unused.ts'
import { OpenCollaboration } from './collaboration.ts'
import { openPart } from './document/open-part.ts'
import { EventQueue } from './event-queue.ts'
import { load } from './load.ts'
import { ReplicationTracker } from './replication.ts'
import { reportError } from './report-error.ts'
import { Succession } from './rotation/succession.ts'
import { Airwaves } from './signals/airwaves.ts'
import { Gossips } from './signals/gossip.ts'
import { Identities } from './signals/identities.ts'
import { Presences } from './signals/presence.ts'
import { StatsReporter } from './signals/stats.ts'
import { StatusTracker } from './status.ts'
import { Undoing } from './undo/undoing.ts'
import type { Checkpoint } from './blobs/history.ts'
import type { CollaborationEvents } from './collaboration.ts'
import type { Document } from './document/document.ts'
import type { Part } from './document/part.ts'
import type { Emitter } from './event-queue.ts'
import type { LoadInit } from './load.ts'
import type { Loaded, Session } from './session.ts'
import type { OutsideIdentity } from './signals/identities.ts'
import type { SyncStatus } from './status.ts'
import type { TypeOptions } from '../crdt/crdt.ts'
import type { Keys } from '../keys/keys.ts'

export type Direction = 'outbound' | 'inbound'

export interface TreeInit extends LoadInit {
  readonly app: Emitter
  /** The root's type, which must be known. */
  readonly type: string
  readonly typeOptions?: TypeOptions
  readonly isPublic?: boolean
  /** The app's option `strict`. */
  readonly strict?: boolean
  readonly outside?: OutsideIdentity
  /** Another collaboration in the app that is under any of these ids. The network has room for only one. */
  findOther?(ids: readonly string[], self?: OpenCollaboration): OpenCollaboration | undefined
  /** This peer has started or stopped pushing to a peer (`outbound`), or being pushed to by it. */
  linkChanged?(direction: Direction, peer: string, begins: boolean): void
  /** Whether another tab has it open. */
  isOpenElsewhere?(): Promise<boolean>
  /** Runs `step` while no collaboration of this name is being opened. */
  inTurn?(step: () => Promise<void>): Promise<void>
  opened?(root: OpenCollaboration): void
  /** Called before the root's `stopped` event. */
  stopped?(root: OpenCollaboration): void
}

/** Loads the local copy, and starts replicating without waiting for the network. */
export async function openCollaboration (init: TreeInit): Promise<OpenCollaboration> {
  const opened: Tree[] = []
  // The app can only listen once it has the collaboration, so errors wait for a turn of the event loop.
  const reportLater = (error: Error, path: readonly string[]): void => {
    init.clock.after(0, () => { reportError(error, ...opened.flatMap(tree => tree.root.along(path).reverse()), init.app) })
  }
  const loaded = await load(init, reportLater)
  // One that was open under older keys may have followed a rotation to these meanwhile.
  const other = init.findOther?.(init.lineage.epochs.map(({ id }) => id))
  try {
    if (other !== undefined) {
      return other
    }
    opened.push(new Tree(init, loaded))
  } finally {
    if (opened.length === 0) {
      loaded.store?.close()
    }
  }
  if (init.lineage.notes.damage !== undefined) {
    reportLater(init.lineage.notes.damage, [])
  }
  init.opened?.(opened[0].root)
  return opened[0].root
}

/** What a root and its open subs share: one session, and one order of events. */
export class Tree {
  readonly init: TreeInit
  readonly document: Document
  readonly succession: Succession
  readonly identities: Identities
  readonly blobs: Blobs
  readonly history: History
  readonly unused: UnusedAttachments
  readonly replication: ReplicationTracker
  readonly status: StatusTracker
  readonly gossips: Gossips
  readonly presences: Presences
  readonly stats: StatsReporter
  readonly undoing: Undoing
  readonly root: OpenCollaboration
  readonly events = new EventQueue((error, source) => { this.#reportListener(error, source) }, () => this.session.midBatch)
  /** The parts that local changes have touched in the batch under way. */
  readonly #changed = new Set<Part>()
  #toldStatus: SyncStatus | undefined
  #toldHistory: readonly Checkpoint[]
  #statusDue = false
  readonly #roles = { outbound: new Set<string>(), inbound: new Set<string>() }

  constructor (init: TreeInit, loaded: Loaded) {
    const { lineage, clock } = init
    const { name } = loaded.keyring.verifier.descriptor
    this.init = init
    this.document = loaded.document
    this.document.takeReceived()
    this.undoing = new Undoing({ clock, events: this.events, midBatch: () => this.session.midBatch, transact: change => this.transact(change) })
    this.root = new OpenCollaboration(this, undefined, name, openPart(this.document, name, [], init.type, init.typeOptions))
    const membersChanged = (): void => { this.#fireOnAll('membership changed', () => [this.root.peers()]) }
    const report = (error: Error): void => { reportError(error, this.root, init.app) }
    const succession = this.succession = new Succession(init, loaded, {
      received: () => { this.#received() },
      holdsChanged: () => { this.#holdsChanged() },
      membersChanged,
      pushed: () => {
        this.replication.pushed()
        this.#checkStatus()
      },
      saved: version => {
        this.replication.saved(version)
        this.blobs.saved()
        this.#checkStatus()
        this.#fireOnAll('saved', () => [])
      },
      report,
      keysChanged: () => { this.#tellOfKeys() },
      revoked: () => { this.#tellOfKeys() },
      tooLate: isRebuilt => { this.#tooLate(isRebuilt) },
      yieldTo: tip => {
        const other = init.findOther?.([tip.id], this.root)
        return other && this.#yieldTo(other)
      }
    })
    this.blobs = new Blobs(succession, report)
    this.replication = new ReplicationTracker({ strict: init.strict, succession, events: this.events, blobs: this.blobs, membersChanged })
    this.history = new History(this.document, this.blobs, clock)
    this.unused = new UnusedAttachments(succession, this.blobs, this.history)
    this.#toldHistory = this.history.list
    const airwaves = new Airwaves(succession)
    this.gossips = new Gossips(airwaves, this.events)
    this.presences = new Presences(airwaves, this.events, init.strict)
    this.stats = new StatsReporter(airwaves, this.events)
    this.identities = new Identities({
      airwaves,
      succession,
      outside: init.outside,
      isWatched: () => this.root.openTree().some(open => open.listenerCount('identities changed') > 0),
      changed: () => { this.#fireOnAll('identities changed', () => [this.identities.list]) }
    })
    this.status = new StatusTracker(succession, this.replication)
    this.#toldStatus = this.status.current
    for (const event of ['pinners changed', 'acknowledged', 'synced changed', 'switched'] as const) {
      succession.on(event, this.#checkStatus)
    }
    this.document.onHeldBack = this.#checkStatus
    succession.on('synced changed', () => {
      if (succession.synced) {
        this.root.openTree().forEach(collaboration => { collaboration.syncWaiters.settle() })
        this.#fireOnAll('synced', () => [])
      }
    })
    succession.on('progress', progress => { this.#fireOnAll('progress', () => [progress]) }).on('roles changed', () => { this.#reportRoles() }).on('switched', membersChanged)
    if (lineage.tip !== lineage.given || lineage.revoked) {
      clock.after(0, () => {
        if (!this.root.stopping) {
          this.#tellOfKeys()
        }
      })
    }
  }

  get session (): Session {
    return this.succession.session
  }

  /** To be called once the session has stopped. */
  ended (): void {
    this.#checkStatus()
    this.presences.stop()
    this.stats.stop()
    this.replication.stopped()
    this.init.stopped?.(this.root)
  }

  /** To be called after each mutator call that changed `part`. */
  changed (part: Part, addedBytes: number, shown: boolean): void {
    this.session.changed(part, addedBytes)
    this.#checkStatus()
    if (shown) {
      this.#changed.add(part)
    }
    this.#endBatch()
  }

  transact<T> (change: () => T): T {
    try {
      return this.session.transact(change)
    } finally {
      this.#endBatch()
    }
  }

  // Once a turn, however many changes there are in it.
  readonly #checkStatus = (): void => {
    if (!this.#statusDue) {
      this.#statusDue = true
      queueMicrotask(() => {
        const { current } = this.status
        this.#statusDue = false
        if (current !== this.#toldStatus) {
          this.#toldStatus = current
          this.#fireOnAll('status changed', () => [current])
        }
      })
    }
  }

  #holdsChanged (): void {
    this.blobs.changed()
    queueMicrotask(() => {
      if (this.history.list !== this.#toldHistory) {
        this.#toldHistory = this.history.list
        this.#fireOnAll('history changed', () => [this.#toldHistory])
      }
    })
  }

  #tellOfKeys (): void {
    try {
      this.succession.checkNotRevoked()
    } catch (error) {
      this.replication.fail(toError(error))
      this.root.openTree().forEach(collaboration => { collaboration.syncWaiters.settle(toError(error)) })
      this.#fireOnAll('access revoked', () => [])
      return
    }
    this.#fireOnAll('keys changed', () => [this.root.keys as Keys])
  }

  #tooLate (isRebuilt: boolean): void {
    this.replication.fail(new ReadOnlyError('This identity was made a reader before its last changes reached a writer'))
    if (isRebuilt) {
      this.#holdsChanged()
      this.undoing.reset()
      this.root.openTree().forEach(({ path, type }) => { this.undoing.opened(this.document.part(path, type)) })
      this.#received()
    }
  }

  // The app opened the new keys before this object heard of them. The other gets all that this has, and this stops.
  async #yieldTo (other: OpenCollaboration): Promise<boolean> {
    if (other.stopping) {
      await other.stop().catch(() => {})
      return false
    }
    const { keyring, log } = this.session
    if (this.succession.lineage.tip.keyring.canWrite) {
      await other.adoptBlobs([...this.blobs.holds.keys()])
      this.session.flush()
      other.takeIn(keyring, log)
    }
    this.root.stop().catch((error: unknown) => { reportError(toError(error), this.root, this.init.app) })
    this.#tellOfKeys()
    return true
  }

  #reportRoles (): void {
    for (const direction of ['outbound', 'inbound'] as const) {
      const before = this.#roles[direction]
      const links = this.session.replica.openLinks.filter(link => direction === 'outbound' ? link.pushing : link.peerPushing)
      const now = this.#roles[direction] = new Set(links.map(link => link.peer))
      for (const peer of [...before, ...now].filter(peer => before.has(peer) !== now.has(peer))) {
        this.init.linkChanged?.(direction, peer, now.has(peer))
      }
    }
  }

  #received (): void {
    const parts = this.document.takeReceived()
    for (const part of parts) {
      this.root.along(part.path).at(part.path.length)?.checkRivals()
    }
    this.#checkStatus()
    this.#queueStateChanged(parts, false)
    this.#endBatch()
  }

  #endBatch (): void {
    if (!this.session.midBatch) {
      this.#queueStateChanged(this.#changed, true)
      this.#changed.clear()
      this.undoing.batchEnded()
      this.events.flush()
    }
  }

  /** Once on each changed `shared`, then once on each collaboration above one, from the deepest up. */
  #queueStateChanged (parts: ReadonlySet<Part>, fromSelf: boolean): void {
    const affected = new Set<OpenCollaboration>()
    for (const part of parts) {
      const chain = this.root.along(part.path)
      const own = chain.at(part.path.length)
      if (own?.type === part.type) {
        this.events.add(own.shared, 'state changed', fromSelf)
      } else if (own !== undefined) {
        continue
      }
      chain.forEach(collaboration => affected.add(collaboration))
    }
    for (const collaboration of [...affected].reverse()) {
      this.events.add(collaboration, 'state changed', fromSelf)
    }
  }

  #fireOnAll<Event extends keyof CollaborationEvents> (event: Event, args: () => CollaborationEvents[Event]): void {
    for (const collaboration of this.root.openTree().filter(open => open.listenerCount(event) > 0)) {
      this.events.add(collaboration, event, ...args())
    }
    this.events.flush()
  }

  #reportListener (error: Error, source: Emitter): void {
    const owner = this.root.openTree().find(collaboration => collaboration === source || collaboration.shared === source)
    reportError(error, ...this.root.along(owner?.path ?? []).reverse(), this.init.app)
  }
}
