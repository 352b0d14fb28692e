// Works out who belongs to a document now, from what it and its guest book hold.
//
// An identity belongs if the last rotation kept it, or if it has proved that it has the current keys. An invitation is
// open if that rotation kept it, or if a writer who belongs has made it since. Nothing else that a writer puts in the
// document counts, and only the owner's own signature or rotation makes an owner.

import { rankOf } from '../../../keys/capability.ts'
import { GRANTED_ACCESS } from '../../../keys/grants.ts'
import { publicKeyOfIdentity } from '../../../keys/identity.ts'
import { attempt } from '../../../errors.ts'
import { readEntry, readInvitation } from './statements.ts'
import type { Entry, InvitationRecord } from './statements.ts'
import type { Access, GrantedAccess, Roster } from '../../../keys/grants.ts'
import type { Verifier } from '../../../keys/verifier.ts'
import type { FeatureHost } from '../../feature.ts'

type Values = Readonly<Record<string, unknown>>

/** By their bytes, with the keys that they were checked under. Checking a statement takes several signatures. */
type Checked<Statement> = WeakMap<Uint8Array, { id: string, statement: Statement | undefined }>

export interface Register {
  /** By identity id, whether or not it still belongs. */
  readonly entries: ReadonlyMap<string, Entry>
  /** Those of the entries that the guest book has, and the document lacks. */
  readonly unrecorded: readonly Entry[]
  /** Those who belong, with the identities that they had before signing in. */
  readonly access: ReadonlyMap<string, GrantedAccess>
  readonly invitations: ReadonlyMap<string, InvitationRecord>
  /** The ids of all the invitations that there have been. */
  readonly invited: ReadonlySet<string>
}

export class RegisterReader {
  readonly #host: Pick<FeatureHost, 'document' | 'keyring' | 'roster' | 'access' | 'identity'>
  readonly #entries: Checked<Entry> = new WeakMap()
  readonly #invitations: Checked<InvitationRecord> = new WeakMap()

  constructor (host: Pick<FeatureHost, 'document' | 'keyring' | 'roster' | 'access' | 'identity'>) {
    this.#host = host
  }

  entry (value: unknown, id: string): Entry | undefined {
    const entry = this.#statement(this.#entries, value, (bytes, verifier) => {
      const read = readEntry(bytes, verifier)
      if (read !== undefined) {
        this.#host.document.authors.meet(read.card, false)
      }
      return read
    })
    return entry?.card.id === id ? entry : undefined
  }

  read (about: Values, guestBook: Values): Register {
    const { document: { authors }, keyring: { verifier }, identity: { identity: self }, access: ownAccess } = this.#host
    const entriesIn = (values: Values): Entry[] => under('member/', values).flatMap(([id, value]) => this.entry(value, id) ?? [])
    const entries = new Map(entriesIn(about).map(entry => [entry.card.id, entry]))
    const unrecorded = entriesIn(guestBook).filter(entry => this.adds(entry, entries.get(entry.card.id)))
    unrecorded.forEach(entry => entries.set(entry.card.id, entry))
    const records = under('invitation/', about).flatMap(([, value]) => this.#statement(this.#invitations, value, readInvitation) ?? [])
    const invited = new Set(records.map(({ id }) => id))
    const roster = this.#host.roster ?? recordedRoster(about.roster, verifier.id)
    const access = new Map<string, GrantedAccess>()
    const raise = (id: string, to: Access): void => {
      if (to !== 'none' && rankOf(to) > rankOf(access.get(id) ?? 'none')) {
        access.set(id, to)
      }
    }
    raise(self.id, ownAccess)
    roster.forEach((kept, id) => { raise(id, invited.has(id) ? 'none' : kept) })
    authors.cards.forEach((card, id) => { raise(id, id === self.id ? 'none' : authors.accessOf(card)) })
    entries.forEach(({ isOwner }, id) => { raise(id, isOwner ? 'owner' : 'none') })
    const isOpen = ({ id, by, collaborationId }: InvitationRecord): boolean => roster.has(id) || (collaborationId === verifier.id && rankOf(access.get(by) ?? 'none') >= rankOf('write'))
    const invitations = new Map(records.filter(isOpen).map(record => [record.id, roster.get(record.id) === 'read' ? { ...record, access: 'read' as const } : record]))
    return { entries, unrecorded, access, invitations, invited }
  }

  /** Whether an entry says anything that another of the same identity does not. */
  adds (entry: Entry, known: Entry | undefined): boolean {
    const rank = ({ card, isOwner }: Entry): number => rankOf(isOwner ? 'owner' : this.#host.document.authors.accessOf(card))
    if (known === undefined || rank(entry) !== rank(known)) {
      return rank(entry) > (known === undefined ? 0 : rank(known))
    }
    return (entry.profile?.time ?? 0) > (known.profile?.time ?? 0) || ([...known.holds.keys()].every(id => entry.holds.has(id)) && entry.holds.size > known.holds.size)
  }

  #statement<Statement> (checked: Checked<Statement>, value: unknown, read: (bytes: Uint8Array, verifier: Verifier) => Statement | undefined): Statement | undefined {
    const { verifier } = this.#host.keyring
    if (value instanceof Uint8Array && checked.get(value)?.id !== verifier.id) {
      checked.set(value, { id: verifier.id, statement: read(value, verifier) })
    }
    return checked.get(value as Uint8Array)?.statement
  }
}

/** The value that tells those who came after a rotation whom it kept. */
export function rosterRecord (collaborationId: string, roster: Roster): unknown {
  return { collaborationId, kept: [...roster] }
}

// It is only a writer's word, so it makes nobody an owner.
function recordedRoster (value: unknown, id: string): Roster {
  const { collaborationId, kept } = Object(value) as { collaborationId?: string, kept?: Array<[string, GrantedAccess]> }
  const isSound = (pair: [string, GrantedAccess]): boolean => GRANTED_ACCESS.includes(pair[1]) && publicKeyOfIdentity(pair[0]).length > 0
  return attempt(() => new Map(collaborationId === id ? kept?.filter(isSound).map(([id, access]) => [id, access === 'read' ? access : 'write']) : [])) ?? new Map()
}

function under (prefix: string, values: Values): Array<[string, unknown]> {
  return Object.entries(values).filter(([key]) => key.startsWith(prefix)).map(([key, value]) => [key.slice(prefix.length), value])
}
