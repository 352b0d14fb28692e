// A view is one of several handles on an open document. It has its own listeners, stops by itself, and may be read-only
// although the document can be written. It has no state of its own besides: every call goes to the document's one handle.

import { quote, ReadOnlyError, StoppedError } from '../errors.ts'
import { EventQueue } from '../events/event-queue.ts'
import { Handle } from '../events/handle.ts'
import { CollaborationHandle } from './open-collaboration.ts'
import { readInitialOption } from './options.ts'
import type { Engine } from './engine.ts'
import type { OpenCollaboration } from './open-collaboration.ts'
import type { Keys } from '../keys/keys.ts'

type Members = Record<string | symbol, unknown>
type Method = (...args: unknown[]) => unknown

/** The calls that a read-only view refuses. Those of `shared` are not known by name, and are refused when they try to write. */
const WRITES = ['setTitle', 'undo', 'redo']
const ASYNC_WRITES = ['rotateKeys', 'recover', 'compact', 'import', 'checkpoint', 'removeCheckpoint', 'add', 'remove', 'restore', 'removeUnused', 'invite', 'withdraw', 'setAccess']
/** The further calls that a stopped view refuses. */
const NEED_OPEN = ['set', 'broadcast', 'undoManager', 'export']
const ASYNC_NEED_OPEN = ['sub', 'synced', 'sync', 'gossip', 'valueAt', 'whenPinned', 'drop']
const PARTS = ['shared', 'presence', 'stats', 'replication', 'attachments', 'members']

export interface ViewInit {
  readonly canWrite: boolean
  /** Saves, and stops the document if no other handle has it. */
  release(): Promise<void>
  /** Throws unless this is the only handle. */
  checkAlone(): void
  /** What `whenPinned` and `save` wait for besides the document. */
  alsoPinned(options: unknown): Promise<void>
  alsoSaved(): Promise<unknown>
}

export class View {
  readonly handle = new CollaborationHandle()
  readonly #engine: Engine
  readonly #open: OpenCollaboration
  readonly #init: ViewInit
  /** By the object that each stands for. */
  readonly #parts = new WeakMap<object, object>()
  readonly #subs = new Map<OpenCollaboration, View>()
  readonly #detachers: Array<() => void> = []
  #stopped: Promise<void> | undefined

  constructor (engine: Engine, open: OpenCollaboration, init: ViewInit) {
    const source = open.handle as unknown as Members & Record<'link' | 'save' | 'drop' | 'gossip' | 'undoManager', Method>
    const isStopping = (): boolean => this.stopping
    const { canWrite } = init
    this.#engine = engine
    this.#open = open
    this.#init = init
    open.handle.once('stopped', this.#finish)
    this.#mirror(source, this.handle, {
      ...Object.fromEntries(PARTS.map(name => [name, { get: () => this.#partOf(source[name] as object, name) }])),
      ...Object.getOwnPropertyDescriptors({
        get stopping () { return isStopping() },
        get readOnly () { return !canWrite || engine.readOnly },
        get access () { return canWrite || source.access === 'none' ? source.access : 'read' },
        get keys () { return shown(source.keys as Keys, canWrite) },
        link: (access: unknown) => access === 'write' && !canWrite ? this.#check(true) : source.link(access),
        gossip: async (name: unknown) => this.#partOf(await source.gossip(name) as object),
        undoManager: (options: unknown) => this.#partOf(source.undoManager(options) as object),
        sub: async (name: unknown, type: unknown, options: unknown) => this.#sub(name, type, options),
        async save () {
          await source.save()
          await init.alsoSaved()
        },
        stop: async () => this.stop(),
        drop: async () => init.checkAlone() ?? source.drop()
      })
    })
  }

  get stopping (): boolean {
    return this.#stopped !== undefined || this.#open.stopping
  }

  async stop (): Promise<void> {
    this.#subs.forEach(sub => { sub.stop().catch(() => {}) })
    return (this.#stopped ??= this.#init.release().finally(this.#finish))
  }

  readonly #finish = (): void => {
    const events = new EventQueue(error => { this.#engine.report(error) })
    if (this.#detachers.length > 0) {
      this.#open.handle.off('stopped', this.#finish)
      this.#detachers.splice(0).forEach(detach => { detach() })
      events.add(this.handle, 'stopped')
      events.flush()
    }
  }

  readonly #checkWrite = (): void => { this.#check(true) }

  #check (writes: boolean): void {
    if (this.#stopped !== undefined) {
      throw new StoppedError(`This handle on ${quote(this.#open.name)} has been stopped. Open the document again`)
    }
    if (writes && !this.#init.canWrite) {
      throw new ReadOnlyError('This handle was opened to read only')
    }
  }

  async #sub (name: unknown, type: unknown, options: unknown): Promise<object> {
    const { canWrite } = this.#init
    const engine = this.#engine
    const { sub } = this.#open.handle as unknown as Record<string, Method>
    // Sharing `initial` would be a write.
    await sub(name, type, canWrite ? options : { ...options as object, initial: undefined })
    const open = this.#open.subs.get(name as string)
    if (open === undefined || this.stopping) {
      throw this.#open.stoppedError()
    }
    engine.giveInitial(open, canWrite ? undefined : readInitialOption(open.type, options, open.strict), false)
    const known = this.#subs.get(open)
    const view = known?.stopping === false ? known : new View(engine, open, { ...this.#init, release: async () => engine.sessions.save() })
    this.#subs.set(open, view)
    return view.handle
  }

  #partOf (source: object, name?: string): object {
    const own = name === 'replication' ? { whenPinned: { value: async (options: unknown) => this.#whenPinned(source as Members, options) } } : {}
    const part = this.#parts.get(source) ?? this.#mirror(source as Members, source instanceof Handle ? new Handle() : {}, own, name === 'shared')
    this.#parts.set(source, part)
    return part
  }

  async #whenPinned ({ whenPinned }: Members, options: unknown): Promise<void> {
    await Promise.all([(whenPinned as Method)(options), this.#init.alsoPinned(options)])
  }

  /** Gives `view` the members of `source`, or in their place those of `own`. */
  #mirror (source: Members, view: object, own: Record<string | symbol, PropertyDescriptor | undefined>, isShared = false): object {
    for (const name of Reflect.ownKeys(source).filter(name => !Object.hasOwn(view, name))) {
      const { value, enumerable } = Object.getOwnPropertyDescriptor(source, name) as PropertyDescriptor
      const isIn = (...lists: Array<readonly string[]>): boolean => lists.some(list => list.includes(name as string))
      const call = (own[name]?.value ?? value) as Method
      const checked: Method = (...args) => this.#check(isIn(WRITES, ASYNC_WRITES)) ?? call(...args)
      let method = isIn(WRITES, NEED_OPEN) ? checked : call
      if (isShared) {
        // Looked up at each call, because `shared` gets new readers when the document is built again.
        method = (...args) => this.#open.guarded(this.#checkWrite, source[name] as Method, args)
      } else if (isIn(ASYNC_WRITES, ASYNC_NEED_OPEN)) {
        method = async (...args) => checked(...args)
      }
      Object.defineProperty(view, name, { enumerable, configurable: true, ...typeof value === 'function' ? { value: method, writable: true } : { get: own[name]?.get ?? (() => source[name]) } })
    }
    if (view instanceof Handle) {
      this.#passEvents(source as unknown as Handle, view)
    }
    return view
  }

  // The source is listened to only while the view is, because much is not even worked out while nobody listens.
  #passEvents (source: Handle, view: Handle): void {
    const passers = new Map<string, Method>()
    let isDetached = this.#stopped !== undefined
    const update = (): Handle => {
      const wanted = isDetached ? [] : view.eventNames().filter(event => event !== 'stopped')
      passers.forEach((pass, event) => wanted.includes(event) || (source.off(event, pass) && passers.delete(event)))
      for (const event of wanted.filter(event => !passers.has(event))) {
        const pass: Method = (...args) => view.emit(event, ...event === 'keys changed' ? [shown(args[0] as Keys, this.#init.canWrite)] : args)
        passers.set(event, pass)
        source.on(event, pass)
      }
      return view
    }
    for (const name of ['on', 'once', 'addListener', 'off', 'removeListener', 'removeAllListeners'] as const) {
      const original = view[name] as Method
      Object.defineProperty(view, name, { value: (...args: unknown[]) => original.apply(view, args) && update(), writable: true, configurable: true })
    }
    this.#detachers.push(() => {
      isDetached = true
      update()
    })
  }
}

const readKeys = new WeakMap<Keys, Keys>()

function shown (keys: Keys, canWrite: boolean): Keys {
  return canWrite ? keys : readKeys.get(keys) ?? readKeys.set(keys, { read: keys.read, write: undefined, owner: undefined }).get(keys) as Keys
}
