import { Airwaves } from './airwaves.ts'
import { OpenCollaboration } from './collaboration.ts'
import { EventQueue } from './event-queue.ts'
import { Gossips } from './gossip.ts'
import { openPart } from './open-part.ts'
import { Presences } from './presence.ts'
import { ReplicationTracker } from './replication.ts'
import { reportError } from './report-error.ts'
import { load, Session } from './session.ts'
import { StatsReporter } from './stats.ts'
import { StatusTracker } from './status.ts'
import { Undoing } from './undoing.ts'
import type { CollaborationEvents } from './collaboration.ts'
import type { Document } from './document.ts'
import type { Emitter } from './event-queue.ts'
import type { Part } from './part.ts'
import type { Loaded, SessionInit } from './session.ts'
import type { SyncStatus } from './status.ts'
import type { TypeOptions } from '../crdt/crdt.ts'

export type Direction = 'outbound' | 'inbound'

export interface TreeInit extends SessionInit {
  readonly app: Emitter
  /** The root's type, which must be known. */
  readonly type: string
  readonly typeOptions?: TypeOptions
  readonly trustedPinners?: ReadonlySet<string>
  /** This peer has started or stopped pushing to a peer (`outbound`), or being pushed to by it. */
  linkChanged?(direction: Direction, peer: string, begins: boolean): void
  /** Called before the root's `stopped` event. */
  stopped?(): void
}

/** Loads the local copy, and starts replicating without waiting for the network. */
export async function openCollaboration (init: TreeInit): Promise<OpenCollaboration> {
  const opened: Tree[] = []
  // The app can only listen once it has the collaboration, so errors wait for a turn of the event loop.
  const reportLater = (error: Error, path: readonly string[]): void => {
    init.clock.after(0, () => { reportError(error, ...opened.flatMap(tree => tree.root.along(path).reverse()), init.app) })
  }
  const loaded = await load(init, reportLater)
  try {
    opened.push(new Tree(init, loaded))
  } catch (error) {
    loaded.store?.close()
    throw error
  }
  return opened[0].root
}

/** What a root and its open subs share: one session, and one order of events. */
export class Tree {
  readonly init: TreeInit
  readonly document: Document
  readonly session: Session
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
  #statusDue = false
  readonly #roles = { outbound: new Set<string>(), inbound: new Set<string>() }

  constructor (init: TreeInit, loaded: Loaded) {
    const { name } = init.keyring.verifier.descriptor
    this.init = init
    this.document = loaded.document
    this.document.takeReceived()
    this.undoing = new Undoing({ clock: init.clock, events: this.events, transact: change => this.transact(change) })
    this.root = new OpenCollaboration(this, undefined, name, openPart(this.document, name, [], init.type, init.typeOptions))
    const membersChanged = (): void => { this.#fireOnAll('membership changed', () => [this.root.peers()]) }
    this.session = new Session(init, loaded, {
      received: () => { this.#received() },
      membersChanged,
      pushed: () => {
        this.replication.pushed()
        this.#checkStatus()
      },
      synced: () => {
        this.root.openTree().forEach(collaboration => { collaboration.syncWaiters.settle() })
        this.#fireOnAll('synced', () => [])
      },
      saved: version => {
        this.replication.saved(version)
        this.status.saved(version)
        this.#checkStatus()
        this.#fireOnAll('saved', () => [])
      },
      report: error => { reportError(error, this.root, init.app) }
    })
    this.replication = new ReplicationTracker({ session: this.session, loaded, events: this.events, trustedPinners: init.trustedPinners, membersChanged })
    const { replica } = this.session
    const airwaves = new Airwaves(replica, init.keyring, init.clock, init.network.peerId)
    this.gossips = new Gossips(airwaves, this.events)
    this.presences = new Presences(airwaves, init.network.peerId, this.events)
    this.stats = new StatsReporter(airwaves, init.network.peerId, this.events)
    this.status = new StatusTracker(loaded, replica, this.replication)
    this.#toldStatus = this.status.current
    for (const event of ['pinners changed', 'acknowledged', 'synced'] as const) {
      replica.on(event, this.#checkStatus)
    }
    replica.on('progress', progress => { this.#fireOnAll('progress', () => [progress]) }).on('roles changed', () => { this.#reportRoles() })
  }

  /** To be called once the session has stopped. */
  ended (): void {
    this.#checkStatus()
    this.presences.stop()
    this.stats.stop()
    this.replication.stopped()
    this.init.stopped?.()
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
