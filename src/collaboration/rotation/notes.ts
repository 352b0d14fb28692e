import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { toHex } from '../../encoding/bytes.ts'
import { DamagedStoreError, InvalidDataError } from '../../errors.ts'
import { readOnly } from '../../keys/capability.ts'
import { parseCard } from '../../keys/card.ts'
import { decodeKeyString, encodeKeyString } from '../../keys/key-string.ts'
import { Keyring } from '../../keys/keyring.ts'
import { parseClosing } from '../../log/closing.ts'
import { advance, readVersion, writeVersion } from '../../log/version.ts'
import { noteKey, notesPrefix, withChecksum, withoutChecksum } from '../../store/layout.ts'
import { readError } from '../../store/log-store.ts'
import type { Card } from '../../keys/card.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Closing } from '../../log/closing.ts'
import type { BlobId } from '../../log/holds.ts'
import type { Version } from '../../log/version.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { NoteKind } from '../../store/layout.ts'
import type { LogShelf } from '../../store/log-store.ts'

/** What a member had stored beside a document's logs when it opened it: closings, earlier keys, who it has seen, and what it has passed over. */
export class Notes {
  /** Set once a damaged one has been left out. */
  damage: DamagedStoreError | undefined
  /** The edits in closed logs that this replica has knowingly left out. */
  readonly passed = new Map<WriterId, number>()
  readonly #shelf: LogShelf | undefined
  readonly #entries = new Map<string, Uint8Array>()

  /** `shelf` is undefined where nothing is kept. */
  constructor (shelf: LogShelf | undefined) {
    this.#shelf = shelf
  }

  async load (keyring: Keyring): Promise<void> {
    const { id, descriptor } = keyring.verifier
    const entries = await this.#shelf?.store.scan(notesPrefix(id)).catch((cause: unknown) => { throw readError(descriptor.name, cause) })
    // A note is saved with whichever log is open at the time, so any of their failed saves may have it.
    const unwritten = [...this.#shelf?.unwritten.values() ?? []].flatMap(changes => [...changes].filter(([key]) => key.startsWith(notesPrefix(id))))
    for (const [key, value] of [...entries ?? [], ...unwritten]) {
      if (value !== undefined) {
        this.#entries.set(key, value)
      }
    }
    this.#read(keyring, 'passed', note => readVersion(new ByteReader(note))).forEach(edits => this.pass(keyring, edits))
  }

  /** Adds to `passed`, and returns what must be stored. */
  pass ({ verifier: { id } }: Keyring, edits: Version): Changes {
    edits.forEach((seq, writer) => advance(this.passed, writer, seq))
    return new Map([entry(noteKey(id, 'passed'), writeVersion(new ByteWriter(), this.passed).finish())])
  }

  /** By blob, since when no value has referred to it. */
  unusedUnder (keyring: Keyring): Map<BlobId, number> {
    return new Map(this.#read(keyring, 'unused/', (note, name) => [name, new ByteReader(note).uint()]))
  }

  /** The read-only keys of the log before this one. */
  originOf (keyring: Keyring): Keyring | undefined {
    const { app, name } = keyring.verifier.descriptor
    return this.#read(keyring, 'origin', note => new Keyring(app, name, decodeKeyString(new TextDecoder().decode(keyring.openNote('origin', note))))).at(0)
  }

  closingsOf (keyring: Keyring): Closing[] {
    return this.#read(keyring, 'closing/', note => parseClosing(note))
  }

  seenUnder (keyring: Keyring): Card[] {
    return this.#read(keyring, 'seen/', note => parseCard(keyring.openNote('seen identity', note)))
  }

  /** The changes that forget who was seen under keys that have ended. */
  erasureOfSeen (keyring: Keyring): Changes {
    return new Map(this.#keys(keyring, 'seen/').map(key => [key, undefined]))
  }

  #keys ({ verifier: { id } }: Keyring, kind: NoteKind): string[] {
    return [...this.#entries.keys()].filter(key => key.startsWith(noteKey(id, kind)))
  }

  #read<T> (keyring: Keyring, kind: NoteKind, parse: (note: Uint8Array, name: string) => T): T[] {
    return this.#keys(keyring, kind).flatMap(key => {
      try {
        const note = withoutChecksum(key, this.#entries.get(key) as Uint8Array)
        if (note === undefined) {
          throw new InvalidDataError('It does not match its checksum')
        }
        return [parse(note, key.slice(key.lastIndexOf('/') + 1))]
      } catch (cause) {
        this.damage = new DamagedStoreError(`An entry about the keys or the identities of ${JSON.stringify(keyring.verifier.descriptor.name)} is damaged, and was left out`, { cause })
        return []
      }
    })
  }
}

/** With these the old keys lead to the new, and the new back to the old. */
export function notesOfClosing (old: Keyring, closing: Closing, next: Keyring | undefined): Changes {
  const notes = new Map([entry(noteKey(old.verifier.id, 'closing/', closing.hash), closing.bytes)])
  const origin = new TextEncoder().encode(encodeKeyString(readOnly(old.capability)))
  return next === undefined ? notes : notes.set(...entry(noteKey(next.verifier.id, 'origin'), next.sealNote('origin', origin)))
}

export function notesOfSeen (keyring: Keyring, cards: readonly Card[]): Changes {
  return new Map(cards.map(({ publicKey, bytes }) =>
    entry(noteKey(keyring.verifier.id, 'seen/', toHex(keyring.deriveKey('note name', publicKey))), keyring.sealNote('seen identity', bytes))))
}

export function notesOfUnused ({ verifier: { id } }: Keyring, since: ReadonlyMap<BlobId, number | undefined>): Changes {
  return new Map([...since].map(([blob, time]) => {
    const key = noteKey(id, 'unused/', blob)
    return time === undefined ? [key, undefined] : entry(key, new ByteWriter().uint(time).finish())
  }))
}

function entry (key: string, bytes: Uint8Array): [string, Uint8Array] {
  return [key, withChecksum(key, bytes)]
}
