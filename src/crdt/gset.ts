import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { InvalidDataError } from '../errors.ts'
import { elementBytes, elementValue, readElement, writeElement } from './element/element.ts'
import { compareVariants, identityOf, storeSetElement } from './element/identity.ts'
import type { Crdt, CrdtHost, CrdtType } from './crdt.ts'
import type { StoredElement } from './element/element.ts'

/** A set that only grows. It iterates in the order of adding, and alike on every replica. */
export interface GSetMethods<Element = unknown> {
  /**
   * Adds a copy of `element`, unless the set has an equal one. Elements compare by content, or by
   * their own `hashCode` property if they have one.
   */
  add(element: Element): void
}

/** An element joined the set, or took the place of an equal one that was added concurrently. */
export interface GSetChange<Element = unknown> {
  add: Element
}

interface Member {
  readonly identity: string
  /** A Lamport time: above that of every member which the adding replica had seen. */
  rank: number
  element: StoredElement
}

/** Of the members with one identity, every replica keeps the least by rank and then by bytes. */
class GSet implements Crdt<Set<unknown>, GSetMethods> {
  readonly mutators: GSetMethods = { add: (element) => this.#add(element) }
  readonly readers = {}
  revision = 0
  pendingBytes = 0

  readonly #host: CrdtHost<GSetChange>
  readonly #byIdentity = new Map<string, Member>()
  // Sorted only when read. It is nearly in order already, which makes the sort about linear.
  readonly #members: Member[] = []
  #pending: Member[] = []
  #nextRank = 0

  constructor (host: CrdtHost<GSetChange>) {
    this.#host = host
  }

  value (): Set<unknown> {
    return new Set(this.#members.sort(compareMembers).map((member) => elementValue(member.element)))
  }

  takeDelta (): Uint8Array {
    const delta = encodeMembers(this.#pending.sort(compareMembers))
    this.#pending = []
    this.pendingBytes = 0
    return delta
  }

  applyDelta (delta: Uint8Array): void {
    for (const member of decodeMembers(delta)) {
      this.#join(member)
    }
  }

  encodeState (): Uint8Array {
    return encodeMembers(this.#members.sort(compareMembers))
  }

  joinState (state: Uint8Array): void {
    this.applyDelta(state)
  }

  #add (value: unknown): void {
    const element = storeSetElement(value, 'element')
    const member = { identity: identityOf(element), rank: this.#nextRank, element }
    if (!this.#byIdentity.has(member.identity)) {
      this.#join(member)
      this.#pending.push(member)
      this.pendingBytes += 1 + elementBytes(element)
    }
  }

  #join (member: Member): void {
    const held = this.#byIdentity.get(member.identity)
    if (held === undefined) {
      this.#byIdentity.set(member.identity, member)
      this.#members.push(member)
      this.#nextRank = Math.min(Math.max(this.#nextRank, member.rank + 1), Number.MAX_SAFE_INTEGER)
      this.#describe(member)
      this.revision++
      return
    }
    const variant = compareVariants(member.element, held.element)
    if ((member.rank - held.rank || variant) < 0) {
      held.rank = member.rank
      if (variant !== 0) {
        held.element = member.element
        this.#describe(held)
      }
      this.revision++
    }
  }

  #describe (member: Member): void {
    if (this.#host.observed) {
      this.#host.describe({ add: elementValue(member.element) })
    }
  }
}

export const gset: CrdtType<Set<unknown>, GSetMethods, object, GSetChange> = (host) => new GSet(host)

function compareMembers (a: Member, b: Member): number {
  return a.rank - b.rank || (a.identity < b.identity ? -1 : 1)
}

/** A count, each rank as its step up from the one before, then each element. */
function encodeMembers (members: readonly Member[]): Uint8Array {
  const writer = new ByteWriter().uint(members.length)
  members.forEach((member, i) => writer.uint(member.rank - (i === 0 ? 0 : members[i - 1].rank)))
  members.forEach((member) => writeElement(writer, member.element))
  return writer.finish()
}

function decodeMembers (bytes: Uint8Array): Member[] {
  const reader = new ByteReader(bytes)
  let lastRank = 0
  const ranks = reader.list(() => (lastRank += reader.uint()))
  if (lastRank > Number.MAX_SAFE_INTEGER) {
    throw new InvalidDataError('The rank of a set element is too large')
  }
  const members = ranks.map((rank) => {
    const element = readElement(reader)
    return { identity: identityOf(element), rank, element }
  })
  reader.end()
  return members
}
