// Works out who belongs to a document now, from what it and its guest book hold.
//
// An identity belongs if the last rotation kept it, or if it has proved that it has the current keys. An invitation is
// open if that rotation kept it, or if a writer who belongs has made it since. Nothing else that a writer puts in the
// document counts, and only the owner key's signature makes an owner.

import { rankOf } from '../../../keys/capability.ts'
import { readEntry, readInvitation, readRoster } from './statements.ts'
import type { Entry, InvitationRecord } from './statements.ts'
import type { Access, GrantedAccess, Roster } from '../../../keys/grants.ts'
import type { Verifier } from '../../../keys/verifier.ts'
import type { FeatureHost } from '../../feature.ts'

type Values = Readonly<Record<string, unknown>>

export interface Register {
  /** By identity id, whether or not it still belongs. */
  readonly entries: ReadonlyMap<string, Entry>
  /** Those of the entries that the guest book has, and the document lacks. */
  readonly unrecorded: readonly Entry[]
  /** The identities that belong, this replica's own first. */
  readonly access: ReadonlyMap<string, GrantedAccess>
  /** For each of those, all that are the same person, who has signed in from one to another. The latest is first. */
  readonly people: ReadonlyMap<string, readonly string[]>
  readonly invitations: ReadonlyMap<string, InvitationRecord>
}

type RegisterHost = Pick<FeatureHost, 'document' | 'keyring' | 'roster' | 'access' | 'identity'>

export class RegisterReader {
  readonly #host: RegisterHost
  /** By their bytes, with what they were checked for. Checking a statement takes several signatures. */
  readonly #checked = new WeakMap<Uint8Array, { purpose: string, statement: unknown }>()

  constructor (host: RegisterHost) {
    this.#host = host
  }

  entry (value: unknown, id: string): Entry | undefined {
    return this.#statement(id, value, (bytes, verifier) => {
      const entry = readEntry(bytes, verifier, id)
      if (entry !== undefined) {
        this.#host.document.authors.meet(entry.card, false)
        this.#host.document.authors.accessOf(entry.card)
      }
      return entry
    })
  }

  roster (value: unknown): Roster | undefined {
    return this.#statement('roster', value, readRoster)
  }

  read (about: Values, guests: readonly Entry[]): Register {
    const { document: { authors }, keyring: { verifier }, identity: { identity: self }, access: ownAccess } = this.#host
    const entries = new Map(under('member/', about).flatMap(([id, value]) => this.entry(value, id) ?? []).map(entry => [entry.card.id, entry]))
    const unrecorded = guests.filter(entry => this.adds(entry, entries.get(entry.card.id)))
    unrecorded.forEach(entry => entries.set(entry.card.id, entry))
    const roster = this.#host.roster ?? this.roster(about.roster) ?? new Map<string, GrantedAccess>()
    // A writer can erase an invitation's record, which must not turn the invitation into a member.
    const records = new Map<string, InvitationRecord>([...entries.values()].flatMap(({ cameBy }) => [...cameBy.keys()])
      .map(id => [id, { id, collaborationId: '', access: 'write', by: undefined, to: undefined, createdAt: 0 }]))
    under('invitation/', about).flatMap(([, value]) => this.#statement('invitation', value, readInvitation) ?? []).forEach(record => records.set(record.id, record))
    const access = new Map<string, GrantedAccess>()
    const raise = (id: string, to: Access): void => {
      if (to !== 'none' && rankOf(to) > rankOf(access.get(id) ?? 'none')) {
        access.set(id, to)
      }
    }
    raise(self.id, ownAccess)
    roster.forEach((kept, id) => { raise(id, records.has(id) && !entries.has(id) ? 'none' : kept) })
    authors.cards.forEach((card, id) => { raise(id, id === self.id ? 'none' : authors.accessOf(card)) })
    entries.forEach(({ isOwner }, id) => { raise(id, isOwner ? 'owner' : 'none') })
    const isOpen = ({ id, by = '', collaborationId }: InvitationRecord): boolean => roster.has(id) || (collaborationId === verifier.id && rankOf(access.get(by) ?? 'none') >= rankOf('write'))
    const invitations = new Map([...records.values()].filter(isOpen).map(record => [record.id, roster.get(record.id) === 'read' ? { ...record, access: 'read' as const } : record]))
    return { entries, unrecorded, access, people: peopleOf([...access.keys()], entries), invitations }
  }

  /** Whether an entry says anything that another of the same identity does not. */
  adds (entry: Entry, known: Entry | undefined): boolean {
    const rank = ({ card, isOwner }: Entry): number => rankOf(isOwner ? 'owner' : this.#host.document.authors.accessOf(card))
    const proofs = ({ cameBy, wasBefore }: Entry): number => cameBy.size + wasBefore.size
    if (known === undefined || rank(entry) !== rank(known)) {
      return rank(entry) > (known === undefined ? 0 : rank(known))
    }
    return ((entry.profile?.time ?? 0) - (known.profile?.time ?? 0) || proofs(entry) - proofs(known)) > 0
  }

  #statement<Statement> (kind: string, value: unknown, read: (bytes: Uint8Array, verifier: Verifier) => Statement | undefined): Statement | undefined {
    const { verifier } = this.#host.keyring
    const purpose = verifier.id + kind
    if (value instanceof Uint8Array && this.#checked.get(value)?.purpose !== purpose) {
      this.#checked.set(value, { purpose, statement: read(value, verifier) })
    }
    return this.#checked.get(value as Uint8Array)?.statement as Statement | undefined
  }
}

export function under (prefix: string, values: Values): Array<[string, unknown]> {
  return Object.entries(values).filter(([key]) => key.startsWith(prefix)).map(([key, value]) => [key.slice(prefix.length), value])
}

function peopleOf (ids: readonly string[], entries: ReadonlyMap<string, Entry>): Map<string, string[]> {
  const people = new Map(ids.map(id => [id, [id]]))
  for (const id of ids.toSorted()) {
    for (const earlier of entries.get(id)?.wasBefore.keys() ?? []) {
      const joined = [...new Set([...people.get(id) ?? [], ...people.get(earlier) ?? []])]
      joined.forEach(each => people.set(each, joined))
    }
  }
  return people
}
