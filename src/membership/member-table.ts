import { fromHex } from '../encoding/bytes.ts'
import { MAX_MEMBERS, STATUSES } from './report.ts'
import { ringPosition } from './ring.ts'
import type { Member } from './report.ts'

const DIGEST_BYTES = 8

/** How long an absent member is remembered: to refute stale gossip about it, and to look for it again. */
const REMEMBER_MS = 60 * 60 * 1000

interface Row {
  member: Member
  readonly position: string
  /** How long since the entry was last replaced. */
  ageMS: number
  /** The longest interval between its reports that has been in force in that time. */
  periodMS: number
}

/** What one peer knows of the other members. Tables that have merged the same entries agree. */
export class MemberTable {
  readonly #selfPosition: string
  readonly #rows = new Map<string, Row>()
  #present: Member[] | undefined
  readonly #digest = new Uint8Array(DIGEST_BYTES)
  #size = 0
  #revision = 0

  constructor (self: string) {
    this.#selfPosition = ringPosition(self)
    this.#toggle(this.#selfPosition)
  }

  /** Goes up when a member comes or goes. */
  get revision (): number {
    return this.#revision
  }

  get (peer: string): Member | undefined {
    return this.#rows.get(peer)?.member
  }

  isPresent (peer: string): boolean {
    return this.get(peer)?.status === 'present'
  }

  /** In ring order, starting after this peer. Only `peer` is kept current: `get` has the rest. */
  get present (): ReadonlyArray<Pick<Member, 'peer'>> {
    if (this.#present === undefined) {
      const rows = [...this.#rows.values()].filter(row => row.member.status === 'present')
      rows.sort((a, b) => a.position < b.position ? -1 : 1)
      this.#present = [
        ...rows.filter(row => row.position > this.#selfPosition),
        ...rows.filter(row => row.position < this.#selfPosition)
      ].map(row => row.member)
    }
    return this.#present
  }

  /** How many others are present. */
  get size (): number {
    return this.#size
  }

  /** The exclusive or of the ring positions of all who are present, which costs nothing to keep current. */
  get digest (): Uint8Array {
    return this.#digest.slice()
  }

  /** Returns whether the entry was taken: it is newer than the one here, and there is room for it. */
  merge (member: Member): boolean {
    const row = this.#rows.get(member.peer)
    if (row !== undefined && !isNewer(member, row.member)) {
      return false
    }
    const wasPresent = row?.member.status === 'present'
    const isPresent = member.status === 'present'
    const changesRing = wasPresent !== isPresent
    if ((changesRing && isPresent && this.#size >= MAX_MEMBERS) || (row === undefined && !this.#makeRoom())) {
      return false
    }
    const position = row?.position ?? ringPosition(member.peer)
    this.#rows.set(member.peer, { member, position, ageMS: 0, periodMS: 0 })
    if (changesRing) {
      this.#present = undefined
      this.#size += isPresent ? 1 : -1
      this.#toggle(position)
      this.#revision++
    }
    return true
  }

  /** Lets time pass, and returns the members for whom `isOverdue` holds. */
  age (elapsedMS: number, periodMS: number, isOverdue: (silentMS: number, periodMS: number) => boolean): Member[] {
    const overdue: Member[] = []
    for (const [peer, row] of this.#rows) {
      row.ageMS += elapsedMS
      row.periodMS = Math.max(row.periodMS, periodMS)
      if (row.member.status !== 'present') {
        if (row.ageMS > REMEMBER_MS) {
          this.#rows.delete(peer)
        }
      } else if (isOverdue(row.ageMS, row.periodMS)) {
        overdue.push(row.member)
      }
    }
    return overdue
  }

  #toggle (position: string): void {
    fromHex(position.slice(0, 2 * DIGEST_BYTES)).forEach((byte, index) => { this.#digest[index] ^= byte })
  }

  #makeRoom (): boolean {
    if (this.#rows.size < 2 * MAX_MEMBERS) {
      return true
    }
    for (const [peer, row] of this.#rows) {
      if (row.member.status !== 'present') {
        return this.#rows.delete(peer)
      }
    }
    return false
  }
}

/** At the same count absence wins, so a member must speak again to refute it. */
export function isNewer (a: Member, b: Member): boolean {
  return a.count === b.count ? STATUSES.indexOf(a.status) > STATUSES.indexOf(b.status) : a.count > b.count
}
