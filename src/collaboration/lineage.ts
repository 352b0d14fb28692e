import { toHex } from '../encoding/bytes.ts'
import { DamagedStoreError, InvalidDataError } from '../errors.ts'
import { readOnly } from '../keys/capability.ts'
import { parseCard } from '../keys/card.ts'
import { openGrant } from '../keys/grants.ts'
import { decodeKeyString, encodeKeyString } from '../keys/key-string.ts'
import { Keyring } from '../keys/keyring.ts'
import { parseClosing, prevails, successorOf } from '../log/closing.ts'
import { notesPrefix, withChecksum, withoutChecksum } from '../store/layout.ts'
import { readError } from '../store/log-store.ts'
import type { Card } from '../keys/card.ts'
import type { Roster } from '../keys/grants.ts'
import type { IdentityKey } from '../keys/identity.ts'
import type { Closing } from '../log/closing.ts'
import type { Changes } from '../store/key-value-store.ts'
import type { LogShelf } from '../store/log-store.ts'

/** One set of keys that a document has been under, and so one log. */
export interface Epoch {
  readonly id: string
  readonly keyring: Keyring
  /** The closing that stands. */
  closing?: Closing
  /** The epoch that it names, if this identity was kept. */
  next?: Epoch
  /** Who the rotation that began this epoch kept. */
  roster?: Roster
}

/**
 * The epochs of one document that this replica has keys to. They form a tree, because two rotations can be made
 * at once. The document goes on at the tip: from the first epoch, along the closings that stand.
 */
export class Lineage {
  /** The epoch of the keys that it was opened with. */
  readonly given: Epoch
  /** Set if a stored entry was damaged. */
  damage: DamagedStoreError | undefined
  readonly #identity: IdentityKey
  readonly #epochs = new Map<string, Epoch>()
  readonly #notes = new Map<string, Uint8Array>()
  #first: Epoch
  #line: Epoch[] = []

  /** `shelf` is undefined where nothing is kept. */
  static async read (shelf: LogShelf | undefined, keyring: Keyring, identity: IdentityKey): Promise<Lineage> {
    const lineage = new Lineage(keyring, identity)
    // Both loops also visit the epochs that they add.
    for (const epoch of lineage.#epochs.values()) {
      await lineage.#readNotes(shelf, epoch)
      lineage.#eachNote(epoch, 'origin', note => {
        const { app, name } = keyring.verifier.descriptor
        const origin = new Keyring(app, name, decodeKeyString(new TextDecoder().decode(epoch.keyring.openNote('origin', note))))
        lineage.#first = lineage.#adopt(origin)
      })
    }
    const visited = new Set(lineage.#epochs.values())
    for (const epoch of lineage.#epochs.values()) {
      await lineage.#readNotes(visited.has(epoch) ? undefined : shelf, epoch)
      lineage.#eachNote(epoch, 'closing/', note => { lineage.#link(epoch, parseClosing(note)) })
    }
    lineage.#trace()
    return lineage
  }

  private constructor (keyring: Keyring, identity: IdentityKey) {
    this.#identity = identity
    this.given = this.#first = this.#adopt(keyring)
  }

  get epochs (): Epoch[] {
    return [...this.#epochs.values()]
  }

  /** From the first epoch to the tip. */
  get line (): readonly Epoch[] {
    return this.#line
  }

  get tip (): Epoch {
    return this.#line[this.#line.length - 1]
  }

  /** Whether the document has gone on without this identity. */
  get revoked (): boolean {
    return this.tip.closing !== undefined
  }

  has (id: string): boolean {
    return this.#epochs.has(id)
  }

  /** Takes a verified closing. Returns what must be stored of it, or undefined if it changes nothing. */
  close (epoch: Epoch, closing: Closing): Changes | undefined {
    if (!prevails(closing, epoch.closing)) {
      return undefined
    }
    this.#link(epoch, closing)
    this.#trace()
    return notesOfClosing(epoch, closing, epoch.next?.keyring)
  }

  /** The cards that were stored under the tip's keys when it was opened. */
  seenCards (): Card[] {
    const cards: Card[] = []
    this.#eachNote(this.tip, 'seen/', note => cards.push(parseCard(this.tip.keyring.openNote('seen identity', note))))
    return cards
  }

  notesOfSeen (cards: readonly Card[]): Changes {
    const { id, keyring } = this.tip
    return new Map(cards.map(({ publicKey, bytes }) =>
      entry(id, `seen/${toHex(keyring.deriveKey('note name', publicKey))}`, keyring.sealNote('seen identity', bytes))))
  }

  /** The changes that forget who was seen in an epoch that has ended. */
  erasureOfSeen ({ id }: Epoch): Changes {
    return new Map([...this.#notes.keys()].filter(key => key.startsWith(`${notesPrefix(id)}seen/`)).map(key => [key, undefined]))
  }

  #adopt (keyring: Keyring): Epoch {
    const { id } = keyring.verifier
    const epoch = this.#epochs.get(id) ?? { id, keyring }
    this.#epochs.set(id, epoch)
    return epoch
  }

  // A closing that lost is followed too, because the log that it began may hold edits.
  #link (epoch: Epoch, closing: Closing): void {
    const successor = successorOf(closing, epoch.keyring.verifier)
    const grant = openGrant(closing.grants, successor, epoch.keyring, this.#identity)
    if (grant !== undefined) {
      this.#adopt(grant.keyring).roster = grant.roster
    }
    if (prevails(closing, epoch.closing)) {
      epoch.closing = closing
      epoch.next = this.#epochs.get(successor.id)
    }
  }

  #trace (): void {
    const line = new Set([this.#first])
    for (const { next } of line) {
      if (next !== undefined) {
        line.add(next)
      }
    }
    this.#line = [...line]
  }

  async #readNotes (shelf: LogShelf | undefined, { id, keyring }: Epoch): Promise<void> {
    const entries = await shelf?.store.scan(notesPrefix(id)).catch((cause: unknown) => { throw readError(keyring.verifier.descriptor.name, cause) })
    // A note is saved with whichever log is open at the time, so any of their failed saves may have it.
    const unwritten = [...shelf?.unwritten.values() ?? []].flatMap(changes => [...changes].filter(([key]) => key.startsWith(notesPrefix(id))))
    for (const [key, value] of [...entries ?? [], ...unwritten]) {
      if (value !== undefined) {
        this.#notes.set(key, value)
      }
    }
  }

  #eachNote ({ id, keyring }: Epoch, kind: string, use: (note: Uint8Array) => unknown): void {
    for (const [key, stored] of [...this.#notes].filter(([key]) => key.startsWith(notesPrefix(id) + kind))) {
      try {
        const note = withoutChecksum(key, stored)
        if (note === undefined) {
          throw new InvalidDataError('It does not match its checksum')
        }
        use(note)
      } catch (cause) {
        this.damage = new DamagedStoreError(`An entry about the keys or the identities of ${JSON.stringify(keyring.verifier.descriptor.name)} is damaged, and was left out`, { cause })
      }
    }
  }
}

/** With these the old keys lead to the new, and the new back to the old. */
export function notesOfClosing (epoch: Epoch, closing: Closing, next: Keyring | undefined): Changes {
  const notes = new Map([entry(epoch.id, `closing/${closing.hash}`, closing.bytes)])
  const origin = new TextEncoder().encode(encodeKeyString(readOnly(epoch.keyring.capability)))
  return next === undefined ? notes : notes.set(...entry(next.verifier.id, 'origin', next.sealNote('origin', origin)))
}

function entry (id: string, name: string, bytes: Uint8Array): [string, Uint8Array] {
  const key = notesPrefix(id) + name
  return [key, withChecksum(key, bytes)]
}
