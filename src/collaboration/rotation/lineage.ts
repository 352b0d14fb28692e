import { openGrant } from '../../keys/grants.ts'
import { decodeStart, prevails, successorOf } from '../../log/closing.ts'
import { Notes, notesOfClosing } from './notes.ts'
import type { Roster } from '../../keys/grants.ts'
import type { IdentityKey } from '../../keys/identity.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { Closing } from '../../log/closing.ts'
import type { Frontier } from '../../log/version.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { LogShelf } from '../../store/log-store.ts'

/** One set of keys that a document has been under, and so one log. */
export interface Epoch {
  readonly id: string
  readonly keyring: Keyring
  /** The closing that stands. */
  closing?: Closing
  /** By hash: that one, and those that have lost to it and kept this identity. */
  readonly closings: Map<string, Closing>
  /** The epoch whose closing named this one. */
  previous?: Epoch
  /** The epoch that it names, if this identity was kept. */
  next?: Epoch
  /** Who the rotation that began this epoch kept. */
  roster?: Roster
  /** What the owner had when it began this epoch, which the log must come to cover. Release 1.0 does not say. */
  start?: Frontier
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

  /** The epochs of rotations that have lost, which nobody is known to have closed. */
  get deadEnds (): Epoch[] {
    return this.epochs.filter(epoch => epoch.closing === undefined && epoch !== this.tip)
  }

  /** For an epoch that is not on the line: the closing that stands where its branch leaves the line. */
  winnerOver (epoch: Epoch): Closing | undefined {
    const path = new Set([epoch])
    for (const { previous } of path) {
      if (previous !== undefined && this.#line.includes(previous)) {
        return previous.closing
      }
      path.add(previous ?? epoch)
    }
  }

  /** Takes a verified closing. Returns what must be stored of it, or undefined if it changes nothing. */
  close (epoch: Epoch, closing: Closing): Changes | undefined {
    if (epoch.closings.has(closing.hash)) {
      return undefined
    }
    const next = this.#link(epoch, closing)
    this.#trace()
    return epoch.closings.has(closing.hash) ? notesOfClosing(epoch.keyring, closing, next?.keyring) : undefined
  }

  #adopt (keyring: Keyring): Epoch {
    const { id } = keyring.verifier
    const epoch = this.#epochs.get(id) ?? { id, keyring, closings: new Map() }
    this.#epochs.set(id, epoch)
    return epoch
  }

  // A closing that lost is followed too, because the log that it began may hold edits.
  #link (epoch: Epoch, closing: Closing): Epoch | undefined {
    const successor = successorOf(closing, epoch.keyring.verifier)
    const grant = openGrant(closing.grants, successor, epoch.keyring, this.#identity)
    if (grant !== undefined) {
      Object.assign(this.#adopt(grant.keyring), { roster: grant.roster, start: decodeStart(grant.postscript) })
    }
    const next = this.#epochs.get(successor.id)
    if (prevails(closing, epoch.closing)) {
      epoch.closing = closing
      epoch.next = next
    }
    if (next !== undefined) {
      next.previous = epoch
    }
    if (next !== undefined || epoch.closing === closing) {
      epoch.closings.set(closing.hash, closing)
    }
    return next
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
