import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { checkChangeSize } from './change-size.ts'
import { elementBytes, elementValue } from './element/element.ts'
import { decodeMembers, GSet } from './gset.ts'
import type { Crdt, CrdtHost, CrdtType } from './crdt.ts'
import type { SetReaders } from './gset.ts'

export interface TwoPhaseSetMutators<Element = unknown> {
  /**
   * Adds a copy of `element`, unless the set has an equal one or an equal one was ever removed.
   * Elements compare by content, or by their own `hashCode` property if they have one.
   */
  add(element: Element): void

  /** Removes `element` for good. If the set does not have it yet, it never will. */
  remove(element: Element): void
}

/** A set from which removal is final. It iterates in the order of adding, and alike on every replica. */
export interface TwoPhaseSetMethods<Element = unknown> extends TwoPhaseSetMutators<Element>, SetReaders<Element> {}

/** An element joined the set or took the place of an equal one, or an element left it. */
export type TwoPhaseSetChange<Element = unknown> = { add: Element } | { remove: Element }

/** A `GSet` of the present elements, and the identities of the removed ones. No identity is in both. */
class TwoPhaseSet implements Crdt<Set<unknown>, TwoPhaseSetMutators, SetReaders> {
  readonly mutators: TwoPhaseSetMutators = {
    add: (value) => {
      const member = this.#present.toMember(value)
      if (!this.#removed.has(member.identity)) {
        this.#present.add(member)
      }
    },
    remove: (value) => {
      const { identity } = this.#present.toMember(value)
      const bytes = elementBytes(identity)
      checkChangeSize(bytes)
      if (!this.#removed.has(identity)) {
        this.#remove(identity)
        this.#pendingRemovals.push(identity)
        this.#pendingRemovalBytes += bytes
      }
    }
  }

  readonly readers: SetReaders

  readonly #host: CrdtHost<TwoPhaseSetChange>
  readonly #present: GSet
  readonly #removed = new Set<string>()
  #pendingRemovals: string[] = []
  #pendingRemovalBytes = 0

  constructor (host: CrdtHost<TwoPhaseSetChange>) {
    this.#host = host
    this.#present = new GSet(host)
    this.readers = this.#present.readers
  }

  get revision (): number {
    return this.#present.revision
  }

  get pendingBytes (): number {
    return this.#present.pendingBytes + this.#pendingRemovalBytes
  }

  value (): Set<unknown> {
    return this.#present.value()
  }

  takeDelta (): Uint8Array {
    const delta = encode(this.#pendingRemovals, this.#present.takeDelta())
    this.#pendingRemovals = []
    this.#pendingRemovalBytes = 0
    return delta
  }

  applyDelta (delta: Uint8Array): void {
    const reader = new ByteReader(delta)
    const removed = reader.list(() => reader.string())
    const members = decodeMembers(reader.rest())
    for (const identity of removed) {
      this.#remove(identity)
    }
    for (const member of members) {
      if (!this.#removed.has(member.identity)) {
        this.#present.join(member)
      }
    }
  }

  encodeState (): Uint8Array {
    return encode([...this.#removed].sort(), this.#present.encodeState())
  }

  joinState (state: Uint8Array): void {
    this.applyDelta(state)
  }

  #remove (identity: string): void {
    this.#removed.add(identity)
    const member = this.#present.discard(identity)
    if (member !== undefined && this.#host.observed) {
      this.#host.describe({ remove: elementValue(member.element) })
    }
  }
}

export const twoPhaseSet: CrdtType<Set<unknown>, TwoPhaseSetMutators, SetReaders, TwoPhaseSetChange> = (host) => new TwoPhaseSet(host)

/** The list of removed identities, then the present members as a `gset` encodes them. */
function encode (removed: readonly string[], members: Uint8Array): Uint8Array {
  const writer = new ByteWriter()
  return writer.list(removed, (identity) => writer.string(identity)).raw(members).finish()
}
