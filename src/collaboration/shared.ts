import { EventEmitter } from 'eventemitter3'
import { freeze } from '../crdt/element/freeze.ts'
import type { PartObserver } from './document/part.ts'
import type { EventQueue } from './event-queue.ts'
import type { Crdt } from '../crdt/crdt.ts'
import type { CollaborationTypes } from '../crdt/types.ts'

export type TypeName = keyof CollaborationTypes

/** Where a change came from. */
export interface ChangeOrigin {
  readonly fromSelf: boolean
  /** The id of the identity that made it, verified. Undefined if it came in a snapshot, which mixes the work of many. */
  readonly author: string | undefined
}

export interface SharedEvents<Change> {
  /** The type's own description of one change. The value may already hold those that follow it. */
  change: [change: Change, origin: ChangeOrigin]
  /** Follows the `change` events of one mutator call, or of one batch of remote changes. */
  'state changed': [fromSelf: boolean]
}

/** A collaboration's value, with the mutators of its type. */
export type Shared<Type extends TypeName = TypeName, Element = unknown> =
  EventEmitter<SharedEvents<CollaborationTypes<Element>[Type]['change']>> &
  CollaborationTypes<Element>[Type]['methods'] &
  {
    /** The identical object until the next change. The library never alters it afterwards. */
    value(): CollaborationTypes<Element>[Type]['value']
  }

export interface SharedHost {
  readonly events: EventQueue
  /** Whether values, readers' results and change events are frozen. */
  readonly freeze?: boolean
  /** Of the change that is being made. */
  author(fromSelf: boolean): string | undefined
  /** Throws unless a local change may be made now. */
  checkWritable(): void
  /** A mutator has returned, and has changed the state. `shown` is whether the value may differ. */
  changed(addedBytes: number, shown: boolean): void
}

type Mutator = (...args: unknown[]) => unknown

/** Builds the `shared` object of one CRDT, and queues its `change` events. */
export class SharedView implements PartObserver {
  readonly shared = new EventEmitter()
  readonly #host: SharedHost
  #crdt: Crdt
  #fromSelf = false
  #cached: { revision: number, value: unknown } | undefined

  constructor (crdt: Crdt, host: SharedHost) {
    this.#crdt = crdt
    this.#host = host
    this.bind(crdt)
    // Looked up at each call, because the app may keep a mutator for longer than the CRDT lasts.
    const mutators = Object.keys(crdt.mutators).map(name => [name, (...args: unknown[]) => this.#call((this.#crdt.mutators as Record<string, Mutator>)[name], args)])
    Object.assign(this.shared, Object.fromEntries(mutators), { value: () => this.#value() })
  }

  bind (crdt: Crdt): void {
    this.#crdt = crdt
    this.#cached = undefined
    Object.defineProperties(this.shared, Object.getOwnPropertyDescriptors(crdt.readers))
  }

  get observed (): boolean {
    return this.shared.listenerCount('change') > 0
  }

  describe (change: unknown): void {
    this.#host.events.add(this.shared, 'change', this.#handOut(change), { fromSelf: this.#fromSelf, author: this.#host.author(this.#fromSelf) })
  }

  checkWritable (): void {
    this.#host.checkWritable()
  }

  mutate (change: () => void): void {
    this.#call(change, [])
  }

  #handOut (value: unknown): unknown {
    return this.#host.freeze === true ? freeze(value) : value
  }

  #value (): unknown {
    const { revision } = this.#crdt
    if (this.#cached?.revision !== revision) {
      this.#cached = { revision, value: this.#handOut(this.#crdt.value()) }
    }
    return this.#cached.value
  }

  #call (mutator: Mutator, args: unknown[]): unknown {
    const crdt = this.#crdt
    this.#host.checkWritable()
    const { revision, pendingBytes } = crdt
    let result: unknown
    this.#fromSelf = true
    try {
      result = mutator(...args)
    } finally {
      this.#fromSelf = false
    }
    if (crdt.revision !== revision || crdt.pendingBytes !== pendingBytes) {
      this.#host.changed(crdt.pendingBytes - pendingBytes, crdt.revision !== revision)
    }
    return result
  }
}
