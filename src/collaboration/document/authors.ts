import { equalBytes, toHex } from '../../encoding/bytes.ts'
import { attempt } from '../../errors.ts'
import { createCard, isAuthentic, parseCard, provenAccess } from '../../keys/card.ts'
import { identityIdOf, publicKeyOfIdentity } from '../../keys/identity.ts'
import type { Payload } from './payload.ts'
import type { Card } from '../../keys/card.ts'
import type { IdentityKey } from '../../keys/identity.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import { primitives } from '#primitives'

/** Anyone with the read key can make up identities. Those who have written count towards this, and are never left out. */
const MAX_IDENTITIES = 4096

/** Who has taken part in a document, and which writers were theirs. */
export class Authors {
  readonly self: IdentityKey
  /** Called when a card has come that may be news. */
  onCard: (() => void) | undefined
  readonly #byWriter = new Map<WriterId, string>()
  readonly #cards = new Map<string, Card>()
  /** By hash. Cards are verified when they are first asked for, which spares the opening of a document. */
  readonly #unchecked = new Map<string, { card: Card, isFresh: boolean }>()
  readonly #access = new WeakMap<Card, 'write' | 'read' | 'none'>()
  #keyring: Keyring
  #outsideProof: Uint8Array = new Uint8Array()
  #ownCard: Card | undefined

  constructor (self: IdentityKey, keyring: Keyring) {
    this.self = self
    this.#keyring = keyring
  }

  get ownCard (): Card {
    return (this.#ownCard ??= createCard(this.self, this.#keyring, this.#outsideProof))
  }

  /** The most telling authentic card of each identity, with this replica's own. */
  get cards (): ReadonlyMap<string, Card> {
    for (const { card, isFresh } of this.#unchecked.values()) {
      const held = this.#cards.get(card.id)
      if (isAuthentic(card, this.#keyring.verifier) && (held === undefined || this.#rank(card) + Number(isFresh) > this.#rank(held))) {
        this.#cards.set(card.id, card)
      }
    }
    this.#unchecked.clear()
    return this.#cards.set(this.ownCard.id, this.ownCard)
  }

  useKeys (keyring: Keyring): void {
    this.#keyring = keyring
    this.#ownCard = undefined
  }

  useOutsideProof (proof: Uint8Array): void {
    this.#outsideProof = proof
    this.#ownCard = undefined
  }

  /** What a card shows its identity to have of the current keys. */
  accessOf (card: Card): 'write' | 'read' | 'none' {
    const { verifier } = this.#keyring
    if (card.collaborationId !== verifier.id) {
      return 'none'
    }
    const access = this.#access.get(card) ?? provenAccess(card, verifier)
    this.#access.set(card, access)
    return access
  }

  of (writer: WriterId): string | undefined {
    return this.#byWriter.get(writer)
  }

  /** A voucher has shown this, whatever a snapshot may have said. */
  vouched (writer: WriterId, id: string): void {
    this.#byWriter.set(writer, id)
  }

  /** For the card of one who may only have read. */
  meet (card: Card, isFresh: boolean): void {
    if (this.#cards.has(card.id) || this.#cards.size + this.#unchecked.size < MAX_IDENTITIES) {
      this.#add(card, isFresh)
    }
  }

  /** `sender` is the identity that vouched for a record. What a snapshot says is only the word of the writer who took it. */
  learn ({ cards, authors }: Payload, sender?: string): void {
    // A card in a later format is no reason to leave out the changes that it came with.
    cards.flatMap(bytes => attempt(() => parseCard(bytes)) ?? []).forEach(card => { this.#add(card, card.id === sender) })
    for (const { publicKey, writers } of sender === undefined ? authors : []) {
      const id = identityIdOf(publicKey)
      writers.filter(writer => !this.#byWriter.has(writer)).forEach(writer => this.#byWriter.set(writer, id))
    }
  }

  /** For a snapshot. Readers are left out, because they must not be able to make one grow. */
  summary (): Pick<Payload, 'cards' | 'authors'> {
    const byIdentity = new Map<string, WriterId[]>()
    for (const [writer, id] of this.#byWriter) {
      const writers = byIdentity.get(id) ?? []
      byIdentity.set(id, writers)
      writers.push(writer)
    }
    const { cards } = this
    return {
      cards: [...byIdentity.keys()].flatMap(id => cards.get(id)?.bytes ?? []),
      authors: [...byIdentity].map(([id, writers]) => ({ publicKey: publicKeyOfIdentity(id), writers }))
    }
  }

  #add (card: Card, isFresh: boolean): void {
    const held = this.#cards.get(card.id)
    if (held === undefined || !equalBytes(held.bytes, card.bytes)) {
      this.#unchecked.set(toHex(primitives.sha256(card.bytes)), { card, isFresh })
      this.onCard?.()
    }
  }

  // In steps of two, so that being fresh only breaks a tie.
  #rank (card: Card): number {
    return { none: 0, read: 4, write: 8 }[this.accessOf(card)] + (card.outsideProof.length > 0 ? 2 : 0)
  }
}
