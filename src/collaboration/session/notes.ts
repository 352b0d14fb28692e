import { DamagedStoreError, InvalidDataError } from '../../errors.ts'
import { noteKey, notesPrefix, withChecksum, withoutChecksum } from '../../store/layout.ts'
import { readError } from '../../store/log-store.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { NoteKind } from '../../store/layout.ts'
import type { LogShelf } from '../../store/log-store.ts'

/** The small entries that a member had stored beside a document's logs when it opened it. Each kind's owner encodes its own. */
export class Notes {
  /** Set once a damaged note has been left out. */
  damage: DamagedStoreError | undefined
  readonly #shelf: LogShelf | undefined
  readonly #entries = new Map<string, Uint8Array>()

  /** `shelf` is undefined where nothing is kept. */
  constructor (shelf: LogShelf | undefined) {
    this.#shelf = shelf
  }

  async load ({ id, descriptor }: Verifier): Promise<void> {
    const entries = await this.#shelf?.store.scan(notesPrefix(id)).catch((cause: unknown) => { throw readError(descriptor.name, cause) })
    // A note is saved with whichever log is open at the time, so any of their failed saves may have it.
    const unwritten = [...this.#shelf?.unwritten.values() ?? []].flatMap(changes => [...changes].filter(([key]) => key.startsWith(notesPrefix(id))))
    for (const [key, value] of [...entries ?? [], ...unwritten]) {
      if (value !== undefined) {
        this.#entries.set(key, value)
      }
    }
  }

  /** A note that fails its checksum, or that `parse` throws on, is left out. */
  read<T> (log: Verifier, kind: NoteKind, parse: (note: Uint8Array, name: string) => T): T[] {
    return this.#keys(log, kind).flatMap(key => {
      try {
        const note = withoutChecksum(key, this.#entries.get(key) as Uint8Array)
        if (note === undefined) {
          throw new InvalidDataError('It does not match its checksum')
        }
        return [parse(note, key.slice(key.lastIndexOf('/') + 1))]
      } catch (cause) {
        this.damage = new DamagedStoreError(`An entry about the keys or the identities of ${JSON.stringify(log.descriptor.name)} is damaged, and was left out`, { cause })
        return []
      }
    })
  }

  /** The changes that delete all the notes of one kind. */
  erasureOf (log: Verifier, kind: NoteKind): Changes {
    return new Map(this.#keys(log, kind).map(key => [key, undefined]))
  }

  #keys ({ id }: Verifier, kind: NoteKind): string[] {
    return [...this.#entries.keys()].filter(key => key.startsWith(noteKey(id, kind)))
  }
}

/** The change that stores a note, or without `bytes` deletes it. */
export function noteEntry ({ id }: Verifier, kind: NoteKind, name: string, bytes?: Uint8Array): [string, Uint8Array | undefined] {
  const key = noteKey(id, kind, name)
  return [key, bytes && withChecksum(key, bytes)]
}
