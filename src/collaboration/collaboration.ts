import { EventEmitter } from 'eventemitter3'
import { InvalidOptionError, quote, StoppedError, TypeMismatchError } from '../errors.ts'
import { OptionReader } from '../options.ts'
import { EventQueue } from './event-queue.ts'
import { reportError } from './report-error.ts'
import { load, Session } from './session.ts'
import { SharedView } from './shared.ts'
import type { Document } from './document.ts'
import type { Emitter } from './event-queue.ts'
import type { Part } from './part.ts'
import type { Loaded, SessionInit } from './session.ts'
import type { Crdt } from '../crdt/crdt.ts'

export interface CollaborationEvents {
  'state changed': [fromSelf: boolean]
  'membership changed': [peers: Set<string>]
  /** This replica has caught up with another: at first, and again after each time without any link. */
  synced: []
  saved: []
  stopped: []
  error: [error: Error]
}

export interface SyncedOptions {
  signal?: AbortSignal
}

export interface CollaborationInit<App extends Emitter> extends SessionInit {
  readonly app: App
  /** The name of a known type. */
  readonly type: string
  /** Called before the `stopped` event. */
  stopped?(): void
}

/** The object that an app holds. The app layer gives it its public type. */
export class OpenCollaboration<App extends Emitter = Emitter> extends EventEmitter<CollaborationEvents> {
  readonly name: string
  readonly app: App
  readonly shared: object
  readonly type: string
  readonly canWrite: boolean
  readonly #init: CollaborationInit<App>
  readonly #document: Document
  readonly #part: Part
  readonly #view: SharedView
  readonly #session: Session
  readonly #events = new EventQueue(error => { this.#report(error) })
  readonly #syncWaiters = new Set<(error?: unknown) => void>()
  readonly #knownRivals = new Set<string>()
  #stopped: Promise<void> | undefined

  /** Loads the local copy, and starts replicating without waiting for the network. */
  static async open<App extends Emitter> (init: CollaborationInit<App>): Promise<OpenCollaboration<App>> {
    const listeners: Emitter[] = [init.app]
    // The app can only listen once it has the collaboration, so errors wait for a turn of the event loop.
    const reportLater = (error: Error): void => {
      init.clock.after(0, () => { reportError(error, ...listeners) })
    }
    const loaded = await load(init, reportLater)
    const part = loaded.document.part([], init.type)
    const rivals = loaded.document.rivalTypes(part)
    if (rivals.length > 0 && !part.written) {
      loaded.store?.close()
      throw typeMismatch(init.keyring.verifier.descriptor.name, rivals[0], init.type)
    }
    const collaboration = new OpenCollaboration(init, loaded, part, reportLater)
    listeners.unshift(collaboration)
    return collaboration
  }

  private constructor (init: CollaborationInit<App>, loaded: Loaded, part: Part, reportLater: (error: Error) => void) {
    super()
    this.name = init.keyring.verifier.descriptor.name
    this.app = init.app
    this.type = init.type
    this.canWrite = init.writer !== undefined
    this.#init = init
    this.#document = loaded.document
    this.#part = part
    this.#view = part.observer = new SharedView(part.crdt as Crdt, {
      events: this.#events,
      checkWritable: () => { this.#session.checkWritable() },
      changed: () => {
        this.#session.changed(part)
        this.#announce(true)
      }
    })
    this.shared = this.#view.shared
    this.#session = new Session(init, loaded, {
      received: () => {
        this.#announce(false)
        this.#reportRivals(reportLater)
      },
      membersChanged: () => { this.#fire('membership changed', this.peers()) },
      synced: () => {
        this.#syncWaiters.forEach(settle => { settle() })
        this.#fire('synced')
      },
      saved: () => { this.#fire('saved') },
      report: error => { this.#report(error) }
    })
    this.#reportRivals(reportLater)
  }

  get stopping (): boolean {
    return this.#session.stopping
  }

  peers (): Set<string> {
    return this.#session.replica.peers()
  }

  outboundConnectionCount (): number {
    return this.#session.replica.pushedTo().length
  }

  inboundConnectionCount (): number {
    return this.#session.replica.pulledFrom().length
  }

  async synced (options?: SyncedOptions): Promise<void> {
    const signal = new OptionReader(options).get('signal')
    if (signal !== undefined && !(signal instanceof AbortSignal)) {
      throw new InvalidOptionError(`The option signal must be an AbortSignal, not ${quote(signal)}`)
    }
    signal?.throwIfAborted()
    if (this.stopping) {
      throw this.#stoppedBeforeSync()
    }
    if (this.#session.replica.synced) {
      return
    }
    await new Promise<void>((resolve, reject) => {
      const onAbort = (): void => { settle(signal?.reason) }
      const settle = (error?: unknown): void => {
        this.#syncWaiters.delete(settle)
        signal?.removeEventListener('abort', onAbort)
        if (error === undefined) {
          resolve()
        } else {
          reject(error)
        }
      }
      this.#syncWaiters.add(settle)
      signal?.addEventListener('abort', onAbort)
    })
  }

  async save (): Promise<void> {
    return this.#session.save()
  }

  async stop (): Promise<void> {
    this.#stopped ??= this.#session.stop().finally(() => {
      this.#syncWaiters.forEach(settle => { settle(this.#stoppedBeforeSync()) })
      this.#init.stopped?.()
      this.#fire('stopped')
    })
    return this.#stopped
  }

  #stoppedBeforeSync (): StoppedError {
    return new StoppedError(`The collaboration ${quote(this.name)} was stopped before it had synced`)
  }

  #announce (fromSelf: boolean): void {
    if (this.#view.announce(fromSelf)) {
      this.#events.add(this, 'state changed', fromSelf)
    }
    this.#events.flush()
  }

  #fire<Event extends keyof CollaborationEvents> (event: Event, ...args: CollaborationEvents[Event]): void {
    this.#events.add(this, event, ...args)
    this.#events.flush()
  }

  #report (error: Error): void {
    reportError(error, this, this.app)
  }

  #reportRivals (report: (error: Error) => void): void {
    for (const rival of this.#document.rivalTypes(this.#part).filter(type => !this.#knownRivals.has(type))) {
      this.#knownRivals.add(rival)
      report(typeMismatch(this.name, rival, this.type))
    }
  }
}

export function typeMismatch (name: string, held: string, opened: string): TypeMismatchError {
  return new TypeMismatchError(`The collaboration ${quote(name)} holds the type ${quote(held)}, and was opened as ${quote(opened)}. Nothing has been lost`)
}
