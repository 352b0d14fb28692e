import { EventEmitter } from 'eventemitter3'
import type { EventQueue } from './event-queue.ts'
import type { PartObserver } from './part.ts'
import type { Crdt } from '../crdt/crdt.ts'
import type { CollaborationTypes } from '../crdt/types.ts'

export type TypeName = keyof CollaborationTypes

/** Where a change came from. */
export interface ChangeOrigin {
  readonly fromSelf: boolean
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
  /** Throws unless a local change may be made now. */
  checkWritable(): void
  /** A mutator has returned, and has changed the state. `shown` is whether the value may differ. */
  changed(addedBytes: number, shown: boolean): void
}

type Mutator = (...args: unknown[]) => unknown

const LOCAL: ChangeOrigin = Object.freeze({ fromSelf: true })
const REMOTE: ChangeOrigin = Object.freeze({ fromSelf: false })

/** Builds the `shared` object of one CRDT, and queues its `change` events. */
export class SharedView implements PartObserver {
  readonly shared = new EventEmitter()
  readonly #crdt: Crdt
  readonly #host: SharedHost
  #origin = REMOTE
  #cached: { revision: number, value: unknown } | undefined

  constructor (crdt: Crdt, host: SharedHost) {
    this.#crdt = crdt
    this.#host = host
    Object.defineProperties(this.shared, Object.getOwnPropertyDescriptors(crdt.readers))
    const mutators = Object.entries(crdt.mutators).map(([name, mutator]) => [name, (...args: unknown[]) => this.#call(mutator, args)])
    Object.assign(this.shared, Object.fromEntries(mutators), { value: () => this.#value() })
  }

  get observed (): boolean {
    return this.shared.listenerCount('change') > 0
  }

  describe (change: unknown): void {
    this.#host.events.add(this.shared, 'change', change, this.#origin)
  }

  checkWritable (): void {
    this.#host.checkWritable()
  }

  mutate (change: () => void): void {
    this.#call(change, [])
  }

  #value (): unknown {
    const { revision } = this.#crdt
    if (this.#cached?.revision !== revision) {
      this.#cached = { revision, value: this.#crdt.value() }
    }
    return this.#cached.value
  }

  #call (mutator: Mutator, args: unknown[]): unknown {
    const crdt = this.#crdt
    this.#host.checkWritable()
    const { revision, pendingBytes } = crdt
    let result: unknown
    this.#origin = LOCAL
    try {
      result = mutator(...args)
    } finally {
      this.#origin = REMOTE
    }
    if (crdt.revision !== revision || crdt.pendingBytes !== pendingBytes) {
      this.#host.changed(crdt.pendingBytes - pendingBytes, crdt.revision !== revision)
    }
    return result
  }
}
