import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { InvalidDataError } from '../errors.ts'
import { elementBytes, elementValue, readElement, writeElement } from './element/element.ts'
import { compareVariants, identityOf, storeSetElement } from './element/identity.ts'
import type { Crdt, CrdtHost, CrdtType } from './crdt.ts'
import type { StoredElement } from './element/element.ts'

/** What every set can be asked without building its value. */
export interface SetReaders<Element = unknown> {
  /** Whether the set has an element equal to `element`. */
  has(element: Element): boolean

  /** How many elements the set has. */
  readonly size: number
}

export interface GSetMutators<Element = unknown> {
  /**
   * Adds a copy of `element`, unless the set has an equal one. Elements compare by content, or by
   * their own `hashCode` property if they have one.
   */
  add(element: Element): void
}

/** A set that only grows. It iterates in the order of adding, and alike on every replica. */
export interface GSetMethods<Element = unknown> extends GSetMutators<Element>, SetReaders<Element> {}

/** An element joined the set, or took the place of an equal one that was added concurrently. */
export interface GSetChange<Element = unknown> {
  add: Element
}

/** An element with its place in a set's order. */
export interface Member {
  readonly identity: string
  /** A Lamport time: above that of every member which the adding replica had seen. */
  readonly rank: number
  readonly element: StoredElement
}

/** Of the members with one identity, every replica keeps the least by rank and then by bytes. */
export class GSet implements Crdt<Set<unknown>, GSetMutators, SetReaders> {
  readonly #members = new Map<string, Member>()
  readonly mutators: GSetMutators = { add: (value) => this.add(this.toMember(value)) }
  readonly readers = setReaders(this.#members)
  revision = 0
  pendingBytes = 0

  readonly #host: CrdtHost<GSetChange>
  readonly #pending = new Map<string, Member>()
  #nextRank = 0

  constructor (host: CrdtHost<GSetChange>) {
    this.#host = host
  }

  value (): Set<unknown> {
    return setValue(this.#members.values())
  }

  takeDelta (): Uint8Array {
    const delta = encodeMembers(sortMembers(this.#pending.values()))
    this.#pending.clear()
    this.pendingBytes = 0
    return delta
  }

  applyDelta (delta: Uint8Array): void {
    for (const member of decodeMembers(delta)) {
      this.join(member)
    }
  }

  encodeState (): Uint8Array {
    return encodeMembers(sortMembers(this.#members.values()))
  }

  joinState (state: Uint8Array): void {
    this.applyDelta(state)
  }

  /** Checks and copies what a user passed, and ranks it last. */
  toMember (value: unknown): Member {
    const element = storeSetElement(value, 'element')
    return { identity: identityOf(element), rank: this.#nextRank, element }
  }

  add (member: Member): void {
    if (!this.#members.has(member.identity)) {
      this.join(member)
      this.#pending.set(member.identity, member)
      this.pendingBytes += memberBytes(member)
    }
  }

  join (member: Member): void {
    const held = this.#members.get(member.identity)
    const variant = held === undefined ? -1 : compareVariants(member.element, held.element)
    if (held !== undefined && (member.rank - held.rank || variant) >= 0) {
      return
    }
    this.#members.set(member.identity, held !== undefined && variant === 0 ? { ...held, rank: member.rank } : member)
    this.#nextRank = rankAfter(member, this.#nextRank)
    this.revision++
    if (variant !== 0 && this.#host.observed) {
      this.#host.describe({ add: elementValue(member.element) })
    }
  }

  /** Forgets a member, unsent or not, and returns it. Keeping it from coming back is up to the caller. */
  discard (identity: string): Member | undefined {
    const unsent = this.#pending.get(identity)
    if (unsent !== undefined) {
      this.#pending.delete(identity)
      this.pendingBytes -= memberBytes(unsent)
    }
    const held = this.#members.get(identity)
    if (this.#members.delete(identity)) {
      this.revision++
    }
    return held
  }
}

export const gset: CrdtType<Set<unknown>, GSetMutators, SetReaders, GSetChange> = (host) => new GSet(host)

/** `members` is looked up by identity. */
export function setReaders (members: { has(identity: string): boolean, readonly size: number }): SetReaders {
  return {
    has: (value) => members.has(identityOf(storeSetElement(value, 'element'))),
    get size () {
      return members.size
    }
  }
}

export function setValue (members: Iterable<Member>): Set<unknown> {
  return new Set(sortMembers(members).map((member) => elementValue(member.element)))
}

/** The least rank, from `rank` up, that puts a new member after `member`. */
export function rankAfter (member: Member, rank: number): number {
  return Math.min(Math.max(rank, member.rank + 1), Number.MAX_SAFE_INTEGER)
}

// Members arrive nearly in order, which makes the sort about linear.
function sortMembers (members: Iterable<Member>): Member[] {
  return [...members].sort((a, b) => a.rank - b.rank || (a.identity < b.identity ? -1 : 1))
}

function memberBytes (member: Member): number {
  return 1 + elementBytes(member.element)
}

/** A count, each rank as its step up from the one before, then each element. */
function encodeMembers (members: readonly Member[]): Uint8Array {
  const writer = new ByteWriter().uint(members.length)
  members.forEach((member, i) => writer.uint(member.rank - (i === 0 ? 0 : members[i - 1].rank)))
  members.forEach((member) => writeElement(writer, member.element))
  return writer.finish()
}

export function decodeMembers (bytes: Uint8Array): Member[] {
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
