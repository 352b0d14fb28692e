import { openGrant } from '../../keys/grants.ts'
import { prevails, successorOf } from '../../log/closing.ts'
import { Notes, notesOfClosing } from './notes.ts'
import type { Roster } from '../../keys/grants.ts'
import type { IdentityKey } from '../../keys/identity.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { Closing } from '../../log/closing.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { LogShelf } from '../../store/log-store.ts'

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
  readonly notes: Notes
  readonly #identity: IdentityKey
  readonly #epochs = new Map<string, Epoch>()
  #first: Epoch
  #line: Epoch[] = []

  /** `shelf` is undefined where nothing is kept. */
  static async read (shelf: LogShelf | undefined, keyring: Keyring, identity: IdentityKey): Promise<Lineage> {
    const notes = new Notes(shelf)
    const lineage = new Lineage(keyring, identity, notes)
    // Both loops also visit the epochs that they add: first back to the earliest, then on from each.
    for (const epoch of lineage.#epochs.values()) {
      await notes.load(epoch.keyring)
      const origin = notes.originOf(epoch.keyring)
      lineage.#first = origin === undefined ? lineage.#first : lineage.#adopt(origin)
    }
    const loaded = new Set(lineage.#epochs.values())
    for (const epoch of lineage.#epochs.values()) {
      await (loaded.has(epoch) ? undefined : notes.load(epoch.keyring))
      notes.closingsOf(epoch.keyring).forEach(closing => { lineage.#link(epoch, closing) })
    }
    lineage.#trace()
    return lineage
  }

  private constructor (keyring: Keyring, identity: IdentityKey, notes: Notes) {
    this.notes = notes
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
    return notesOfClosing(epoch.keyring, closing, epoch.next?.keyring)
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
}
