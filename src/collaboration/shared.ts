import { freeze } from '../crdt/element/freeze.ts'
import { isIntact, noteLoans } from '../crdt/element/loan.ts'
import { Handle } from '../events/handle.ts'
import type { PartObserver } from './document/part.ts'
import type { Crdt } from '../crdt/crdt.ts'
import type { Fingerprint } from '../crdt/element/loan.ts'
import type { CollaborationTypes } from '../crdt/types.ts'
import type { EventQueue } from '../events/event-queue.ts'
import type { EventEmitter } from 'eventemitter3'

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
    /** The identical object until the next change. The library never alters it afterwards, and altering it changes nothing else. */
    value(): CollaborationTypes<Element>[Type]['value']
  }

export interface SharedHost {
  readonly events: EventQueue
  /** Whether values, readers' results and change events are frozen. */
  readonly strict?: boolean
  /** Of the change that is being made. */
  author(fromSelf: boolean): string | undefined
  /** Throws unless a local change may be made now. */
  checkWritable(): void
  /** A mutator has returned, and has changed the state. `shown` is whether the value may differ. */
  changed(addedBytes: number, shown: boolean): void
}

type Mutator = (...args: unknown[]) => unknown

/** A React component that alters a reader's result at each render would otherwise get a new value, and render, for ever. */
const MAX_REBUILDS = 20

interface BuiltValue {
  readonly revision: number
  readonly value: unknown
  /** How often this revision's value has been built again, because a reader's result within it was altered. */
  readonly rebuilds: number
  /** The parts that readers have handed out since `value()` was last called. */
  readonly lent: Set<Fingerprint>
}

/** Builds the `shared` object of one CRDT, and queues its `change` events. */
export class SharedView implements PartObserver {
  readonly shared = new Handle()
  readonly #host: SharedHost
  #crdt: Crdt
  #fromSelf = false
  #cached: BuiltValue | undefined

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
    const readers = Object.getOwnPropertyDescriptors(crdt.readers)
    for (const descriptor of Object.values<PropertyDescriptor>(readers).filter(({ value }) => typeof value === 'function')) {
      const read = descriptor.value as Mutator
      descriptor.value = (...args: unknown[]) => this.#read(() => read(...args))
    }
    Object.defineProperties(this.shared, { ...readers, ...Object.getOwnPropertyDescriptors(crdt.members ?? {}) })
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
    return this.#host.strict === true ? freeze(value) : value
  }

  #read (read: () => unknown): unknown {
    const result = noteLoans(this.#current?.lent, read) as Partial<Generator> | undefined
    // An iterator reads at each step.
    if (result?.[Symbol.iterator] !== undefined && result.next !== undefined) {
      const next = result.next.bind(result)
      result.next = () => this.#read(next) as IteratorResult<unknown>
    }
    return this.#handOut(result)
  }

  get #current (): BuiltValue | undefined {
    return this.#cached?.revision === this.#crdt.revision ? this.#cached : undefined
  }

  #value (): unknown {
    const current = this.#current
    if (current !== undefined && (current.lent.size === 0 || current.rebuilds === MAX_REBUILDS || [...current.lent].every(isIntact))) {
      current.lent.clear()
      return current.value
    }
    this.#cached = { revision: this.#crdt.revision, value: this.#handOut(this.#crdt.value()), rebuilds: (current?.rebuilds ?? -1) + 1, lent: new Set() }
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
