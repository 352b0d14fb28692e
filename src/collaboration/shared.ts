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
  /** A mutator has returned, and has changed the state. */
  changed(): void
}

const LOCAL: ChangeOrigin = Object.freeze({ fromSelf: true })
const REMOTE: ChangeOrigin = Object.freeze({ fromSelf: false })

/** Builds the `shared` object of one CRDT, and queues its events. */
export class SharedView implements PartObserver {
  readonly shared = new EventEmitter()
  readonly #crdt: Crdt
  readonly #host: SharedHost
  #origin = REMOTE
  #announced: number
  #cached: { revision: number, value: unknown } | undefined

  constructor (crdt: Crdt, host: SharedHost) {
    this.#crdt = crdt
    this.#host = host
    this.#announced = crdt.revision
    Object.defineProperties(this.shared, Object.getOwnPropertyDescriptors(crdt.readers))
    const mutators = Object.entries(crdt.mutators).map(([name, mutator]) => [name, this.#wrap(mutator)])
    Object.assign(this.shared, Object.fromEntries(mutators), { value: () => this.#value() })
  }

  get observed (): boolean {
    return this.shared.listenerCount('change') > 0
  }

  describe (change: unknown): void {
    this.#host.events.add(this.shared, 'change', change, this.#origin)
  }

  /** Queues `state changed` if the value has changed since the last one, and returns whether it has. */
  announce (fromSelf: boolean): boolean {
    if (this.#announced === this.#crdt.revision) {
      return false
    }
    this.#announced = this.#crdt.revision
    this.#host.events.add(this.shared, 'state changed', fromSelf)
    return true
  }

  #value (): unknown {
    const { revision } = this.#crdt
    if (this.#cached?.revision !== revision) {
      this.#cached = { revision, value: this.#crdt.value() }
    }
    return this.#cached.value
  }

  #wrap (mutator: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
    const crdt = this.#crdt
    const host = this.#host
    return (...args) => {
      host.checkWritable()
      const { revision, pendingBytes } = crdt
      let result: unknown
      this.#origin = LOCAL
      try {
        result = mutator(...args)
      } finally {
        this.#origin = REMOTE
      }
      if (crdt.revision !== revision || crdt.pendingBytes !== pendingBytes) {
        host.changed()
      }
      return result
    }
  }
}
