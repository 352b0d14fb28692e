import { elementValue } from '../element/element.ts'
import { BLANK, MAX_RANK } from './entry.ts'
import { Leaf } from './entry.ts'
import { Member } from './member.ts'
import { SteadyMap } from './steady-map.ts'
import type { Edit, Entry } from './entry.ts'
import type { Difference, Place } from './node.ts'
import type { StoredElement } from '../element/element.ts'

type SetType = 'aworset' | 'rworset' | 'mvreg'

/** Entries grouped by the identity of their element. A register is a set whose writes supersede all of it. */
export class SetNode extends Leaf {
  readonly type: SetType
  /** How many elements it shows. */
  size = 0
  readonly #members = new SteadyMap<Member>()
  #touchedMembers: Member[] = []
  #nextRank = 0

  constructor (type: SetType, place: Place | undefined) {
    super(place)
    this.type = type
  }

  get empty (): boolean {
    return this.#members.size === 0
  }

  has (identity: string): boolean {
    return this.#members.get(identity)?.shown !== undefined
  }

  /** Writes even if the element is there, because only a new dot outlives a concurrent remove. */
  add (element: StoredElement, identity: string): Edit {
    const member = this.#members.get(identity)
    const rank = member?.shown === undefined ? this.#nextRank : member.rank
    return { drop: member?.entries.slice() ?? [], write: { ...BLANK, element, identity, rank } }
  }

  remove (element: StoredElement, identity: string): Edit {
    const write = this.type === 'rworset' ? { ...BLANK, element, identity, removal: true } : undefined
    return { drop: this.#members.get(identity)?.entries.slice() ?? [], write }
  }

  replaceAll (element: StoredElement, identity: string): Edit {
    return { drop: this.entries(), write: { ...BLANK, element, identity } }
  }

  insert (entry: Entry): void {
    this.#touchMember(entry.content.identity).entries.push(entry)
    this.#nextRank = Math.min(Math.max(this.#nextRank, entry.content.rank + 1), MAX_RANK)
  }

  drop (entry: Entry): void {
    this.#touchMember(entry.content.identity).drop(entry)
  }

  entries (): Entry[] {
    return this.#members.values().flatMap((member) => member.entries)
  }

  entriesOf (identity: string): readonly Entry[] {
    return this.#members.get(identity)?.entries ?? []
  }

  build (): Set<unknown> {
    const value = new Set<unknown>()
    for (const { shown } of this.#members.values().sort(compareMembers)) {
      if (shown !== undefined) {
        value.add(elementValue(shown))
      }
    }
    return value
  }

  settle (): Difference[] | undefined {
    const differences: Difference[] = []
    let moved = false
    for (const member of this.#touchedMembers) {
      const { shown: before, rank } = member
      member.settle()
      const { shown } = member
      if (shown !== undefined && !Object.is(shown, before)) {
        differences.push({ kind: 'add', node: this, element: shown })
      } else if (shown === undefined && before !== undefined) {
        differences.push({ kind: 'remove', node: this, element: before })
      }
      moved ||= member.rank !== rank
      this.size += Number(shown !== undefined) - Number(before !== undefined)
      if (member.entries.length === 0) {
        this.#members.delete(member.identity)
      }
    }
    this.#touchedMembers = []
    if (differences.length === 0 && !moved) {
      return undefined
    }
    return this.type === 'mvreg' ? [{ kind: 'value', node: this }] : differences
  }

  #touchMember (identity: string): Member {
    let member = this.#members.get(identity)
    if (member === undefined) {
      member = new Member(identity)
      this.#members.set(identity, member)
    }
    if (!member.touched) {
      member.touched = true
      this.#touchedMembers.push(member)
    }
    return member
  }
}

function compareMembers (a: Member, b: Member): number {
  return a.rank - b.rank || (a.identity < b.identity ? -1 : 1)
}
