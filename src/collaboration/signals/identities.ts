import { decodeValue } from '../../crdt/element/read-value.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { toHex } from '../../encoding/bytes.ts'
import { toError } from '../../errors.ts'
import { parseCard } from '../../keys/card.ts'
import { SIGNATURE_BYTES } from '../../keys/primitives.ts'
import { createLogger } from '../../logger.ts'
import { Timer } from '../../time/timer.ts'
import { notesOfSeen } from '../rotation/notes.ts'
import { MemberStates } from './member-states.ts'
import type { Airwaves } from './airwaves.ts'
import type { Card } from '../../keys/card.ts'
import type { GrantedAccess } from '../../keys/grants.ts'
import type { Authors } from '../document/authors.ts'
import type { Succession } from '../rotation/succession.ts'

const log = createLogger('identities')

const SETTLE_MS = 50
const ACCESS_LEVELS = ['none', 'read', 'write', 'owner'] as const

/** What somebody can do under a collaboration's current keys. */
export type Access = GrantedAccess | 'none'

export interface KnownIdentity {
  readonly id: string
  /** The most that it is known to have. `none` for one that has only been seen under earlier keys. */
  readonly access: Access
  /** The members that act for it now. */
  readonly peers: readonly string[]
  /** What `identityProof.verify` made of its proof, once that has resolved. */
  readonly outside?: unknown
}

/** The app's hooks for outside identities, ready to use. */
export interface OutsideIdentity {
  /** An encoded value, or empty. It does not reject. */
  readonly proof?: Promise<Uint8Array>
  verify?(id: string, proof: unknown): unknown
}

export interface IdentitiesInit {
  readonly airwaves: Airwaves
  readonly succession: Succession
  readonly outside: OutsideIdentity | undefined
  isWatched(): boolean
  changed(): void
}

/** Tells the members who this replica acts for, and keeps the list of those that it has seen. */
export class Identities {
  readonly #init: IdentitiesInit
  readonly #authors: Authors
  readonly #members: MemberStates<string>
  readonly #settle: Timer
  readonly #outside = new WeakMap<Card, unknown>()
  /** The cards that are stored under the current keys. */
  #remembered: Set<string>
  #hasMet = false
  #list: readonly KnownIdentity[] = []
  #told = this.#list

  constructor (init: IdentitiesInit) {
    const { airwaves, succession, outside } = init
    const { authors } = succession.document
    const stored = succession.lineage.notes.seenUnder(succession.session.keyring)
    this.#init = init
    this.#authors = authors
    this.#remembered = new Set(stored.map(nameOf))
    this.#settle = new Timer(airwaves.clock, () => { this.#review() })
    this.#members = new MemberStates({
      airwaves,
      kind: 'identity',
      windowMS: 0,
      encode: () => new ByteWriter().bytes(airwaves.voucher).bytes(authors.ownCard.bytes).finish(),
      decode: (reader, peer) => {
        const id = airwaves.authorOf(peer, reader.bytes())
        const card = parseCard(reader.bytes())
        if (card.id === id) {
          authors.meet(card, true)
          this.#hasMet = true
        }
        return id
      },
      changed: () => { this.#settle.start(SETTLE_MS) }
    })
    authors.onCard = () => { this.#reviewIfWanted() }
    stored.forEach(card => { authors.meet(card, false) })
    succession.on('switched', () => {
      this.#remembered = new Set()
      this.#hasMet = true
      this.#settle.start(SETTLE_MS)
    })
    void outside?.proof?.then(proof => {
      authors.useOutsideProof(proof)
      this.#members.send()
      this.#reviewIfWanted()
    })
    this.#members.send()
    this.#reviewIfWanted()
  }

  /** This replica's own first. The identical array until it changes. */
  get list (): readonly KnownIdentity[] {
    const { succession, airwaves } = this.#init
    const { cards, self: { identity } } = this.#authors
    const { roster } = succession.lineage.tip
    const peers = new Map([[identity.id, [airwaves.self]]])
    this.#members.entries.forEach(([peer, id]) => peers.set(id, [...peers.get(id) ?? [], peer]))
    const list = [...new Set([identity.id, ...cards.keys(), ...roster?.keys() ?? []])].map((id): KnownIdentity => {
      const card = cards.get(id)
      const level = Math.max(...[card && this.#authors.accessOf(card), roster?.get(id)].map(access => ACCESS_LEVELS.indexOf(access ?? 'none')))
      return { id, access: id === identity.id ? succession.access : ACCESS_LEVELS[level], peers: peers.get(id) ?? [], outside: card && this.#outsideOf(card) }
    })
    const isSame = (a: KnownIdentity, b: KnownIdentity): boolean => a.id === b.id && a.access === b.access && a.outside === b.outside && String(a.peers) === String(b.peers)
    if (list.length !== this.#list.length || !list.every((entry, index) => isSame(entry, this.#list[index]))) {
      this.#list = list
    }
    return this.#list
  }

  /** To be called before the last save. */
  stop (): void {
    this.#settle.stop()
    this.#members.stop()
    this.#remember()
  }

  #reviewIfWanted (): void {
    if (this.#init.outside?.verify !== undefined || this.#init.isWatched()) {
      this.#settle.start(SETTLE_MS)
    }
  }

  #review (): void {
    this.#remember()
    if ((this.#init.outside?.verify !== undefined || this.#init.isWatched()) && this.list !== this.#told) {
      this.#told = this.#list
      this.#init.changed()
    }
  }

  // A reader leaves no trace in the log, and an owner must be able to keep one who is away.
  #remember (): void {
    const { lineage, session } = this.#init.succession
    if (this.#hasMet) {
      this.#hasMet = false
      const isCurrent = (card: Card): boolean => card.collaborationId === lineage.tip.id || lineage.tip.roster?.has(card.id) === true
      const fresh = [...this.#authors.cards.values()].filter(card => card !== this.#authors.ownCard && isCurrent(card) && !this.#remembered.has(nameOf(card)))
      fresh.forEach(card => this.#remembered.add(nameOf(card)))
      session.attach(notesOfSeen(lineage.tip.keyring, fresh))
    }
  }

  // The proof is a stranger's input, so a hook that throws on it has refused it.
  #outsideOf (card: Card): unknown {
    const { outside } = this.#init
    if (card.outsideProof.length > 0 && outside?.verify !== undefined && !this.#outside.has(card)) {
      this.#outside.set(card, undefined)
      Promise.resolve().then(() => outside.verify?.(card.id, decodeValue(card.outsideProof))).then(result => {
        this.#outside.set(card, result === false || result === null ? undefined : result)
        this.#settle.start(0)
      }, (error: unknown) => { log('the proof of %s was refused: %s', card.id, toError(error).message) })
    }
    return this.#outside.get(card)
  }
}

function nameOf ({ bytes }: Card): string {
  return toHex(bytes.subarray(-SIGNATURE_BYTES))
}
