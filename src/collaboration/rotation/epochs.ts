import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { isStronger, readOnly } from '../../keys/capability.ts'
import { openGrant } from '../../keys/grants.ts'
import { decodeKeyString, encodeKeyString } from '../../keys/key-string.ts'
import { Keyring } from '../../keys/keyring.ts'
import { decodeStart, parseClosing, prevails, successorOf } from '../../log/closing.ts'
import { advance, readVersion, writeVersion } from '../../log/version.ts'
import { noteEntry, Notes } from '../session/notes.ts'
import type { Roster } from '../../keys/grants.ts'
import type { IdentityKey } from '../../keys/identity.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Closing } from '../../log/closing.ts'
import type { Frontier, Version } from '../../log/version.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { LogShelf } from '../../store/log-store.ts'

/** One set of keys that a document has been under, and so one log. */
export interface Epoch {
  readonly id: string
  /** Only ever replaced by stronger keys to the same log. */
  keyring: Keyring
  /** The closing that stands. */
  closing?: Closing
  /** By hash: the closing that stands, and those that have lost to it and kept this identity. */
  readonly closings: Map<string, Closing>
  /** The epoch whose closing named this one. */
  previous?: Epoch
  /** The epoch that the standing closing names, if this identity was kept. */
  next?: Epoch
  /** Whether this epoch's owner has signed that it follows the previous one. Release 1.0 does not. */
  isEndorsed?: boolean
  /** Who the rotation that began this epoch kept. */
  roster?: Roster
  /** What the owner had when it began this epoch, which the log must come to cover. Release 1.0 does not say. */
  start?: Frontier
}

/**
 * The epochs of one document that this replica has keys to. They form a tree, because two rotations can be made
 * at once. The document goes on at the tip: from the first epoch, along the closings that stand.
 */
export class Epochs {
  /** The epoch of the keys that the document was opened with. */
  readonly given: Epoch
  readonly notes: Notes
  /** The edits in closed logs that this replica has knowingly left out. */
  readonly leftOut = new Map<WriterId, number>()
  /** By id, those whose grants this replica can open: its own, its invitations, and those that it had before signing in. */
  readonly identities = new Map<string, IdentityKey>()
  readonly #byId = new Map<string, Epoch>()
  #first: Epoch
  #line: Epoch[] = []

  /** `shelf` is undefined where nothing is kept. */
  static async read (shelf: LogShelf | undefined, keyring: Keyring, ...identities: IdentityKey[]): Promise<Epochs> {
    const notes = new Notes(shelf)
    const epochs = new Epochs(keyring, identities, notes)
    // Both loops also visit the epochs that they add: first back to the earliest, then on from each.
    for (const epoch of epochs.#byId.values()) {
      await notes.load(epoch.keyring.verifier)
      const origin = originOf(notes, epoch.keyring)
      epochs.#first = origin === undefined ? epochs.#first : epochs.#adopt(origin)
    }
    const loaded = new Set(epochs.#byId.values())
    for (const epoch of epochs.#byId.values()) {
      const { verifier } = epoch.keyring
      await (loaded.has(epoch) ? undefined : notes.load(verifier))
      notes.read(verifier, 'passed', note => readVersion(new ByteReader(note))).forEach(edits => epochs.leaveOut(edits))
      notes.read(verifier, 'closing/', parseClosing).forEach(closing => { epochs.#link(epoch, closing) })
    }
    epochs.#trace()
    return epochs
  }

  private constructor (keyring: Keyring, identities: IdentityKey[], notes: Notes) {
    this.notes = notes
    identities.forEach(key => this.identities.set(key.identity.id, key))
    this.given = this.#first = this.#adopt(keyring)
  }

  get all (): Epoch[] {
    return [...this.#byId.values()]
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

  get ids (): string[] {
    return [...this.#byId.keys()]
  }

  /** Adds to `leftOut`, and returns what must be stored. */
  leaveOut (edits: Version, { keyring } = this.given): Changes {
    edits.forEach((seq, writer) => advance(this.leftOut, writer, seq))
    return new Map([noteEntry(keyring.verifier, 'passed', '', writeVersion(new ByteWriter(), this.leftOut).finish())])
  }

  /** The epochs of rotations that have lost, which nobody is known to have closed. */
  get deadEnds (): Epoch[] {
    return this.all.filter(epoch => epoch.closing === undefined && epoch !== this.tip)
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
    // Whoever made the closing may only be a reader of the next log, whose writers must not then be led back to this one.
    const isDoubtful = next?.isEndorsed === false && !next.keyring.canWrite
    return epoch.closings.has(closing.hash) ? notesOfClosing(epoch.keyring, closing, isDoubtful ? undefined : next?.keyring) : undefined
  }

  #adopt (keyring: Keyring): Epoch {
    const { id } = keyring.verifier
    const epoch = this.#byId.get(id) ?? { id, keyring, closings: new Map() }
    this.#byId.set(id, epoch)
    return epoch
  }

  // A closing that lost is followed too, because the log that it began may hold edits.
  #link (epoch: Epoch, closing: Closing): Epoch | undefined {
    const successor = successorOf(closing, epoch.keyring.verifier)
    const grant = strongestGrant(epoch, closing, this.identities.values())
    if (grant !== undefined) {
      Object.assign(this.#adopt(grant.keyring), { isEndorsed: grant.isEndorsed, roster: grant.roster, start: decodeStart(grant.postscript) })
    }
    const next = this.#byId.get(successor.id)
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

/** The best keys that a closing gives to any of the identities. */
export function strongestGrant ({ keyring }: Epoch, closing: Closing, identities: Iterable<IdentityKey>): ReturnType<typeof openGrant> {
  const successor = successorOf(closing, keyring.verifier)
  return [...identities].flatMap(identity => openGrant(closing.grants, successor, keyring, identity) ?? [])
    .reduce<ReturnType<typeof openGrant>>((best, grant) => best === undefined || isStronger(grant.keyring.capability, best.keyring.capability) ? grant : best, undefined)
}

/** With these notes the old keys lead to the new, and the new back to the old. */
export function notesOfClosing (old: Keyring, closing: Closing, next: Keyring | undefined): Changes {
  const notes = new Map([noteEntry(old.verifier, 'closing/', closing.hash, closing.bytes)])
  const origin = new TextEncoder().encode(encodeKeyString(readOnly(old.capability)))
  return next === undefined ? notes : notes.set(...noteEntry(next.verifier, 'origin', '', next.sealNote('origin', origin)))
}

/** The read-only keys of the log before the one that `keyring` opens. */
function originOf (notes: Notes, keyring: Keyring): Keyring | undefined {
  const { app, name } = keyring.verifier.descriptor
  return notes.read(keyring.verifier, 'origin', note => new Keyring(app, name, decodeKeyString(new TextDecoder().decode(keyring.openNote('origin', note))))).at(0)
}
