import { streamOf } from '../../../encoding/streams.ts'
import { UnavailableError } from '../../../errors.ts'
import { essentialsOf, packArchive } from '../../../log/archive.ts'
import { OptionReader } from '../../../options.ts'
import { writeCar } from '../../../store/car.ts'
import { checkOptions } from '../../unknown-options.ts'
import { FETCH_OPTIONS, missingError } from '../blobs/blobs.ts'
import { drop } from './drop.ts'
import { importBackup } from './import.ts'
import type { DropInit } from './drop.ts'
import type { ByteSource, ByteStream } from '../../../encoding/streams.ts'
import type { AbortOptions } from '../../../events/waiters.ts'
import type { Descriptor } from '../../../keys/verifier.ts'
import type { LogParts } from '../../../log/archive.ts'
import type { Block } from '../../../log/block.ts'
import type { BlobId } from '../../../log/holds.ts'
import type { Engine } from '../../engine.ts'
import type { Feature } from '../../feature.ts'
import type { SessionSwitcher } from '../../rotation/session-switcher.ts'
import type { Blobs, FetchOptions } from '../blobs/blobs.ts'

export interface ExportOptions extends FetchOptions {
  /** Leaves out the attachments and checkpoints that no peer within reach has, and reports them, where it would otherwise fail. */
  skipMissing?: boolean
}

export interface BackupMembers {
  /** A CAR file of the document as it is now, with its subs, checkpoints and attachments, still encrypted. Only on a root. */
  export(options?: ExportOptions): ByteStream
  /** Merges such a file in, and saves. One that is cut off or foreign changes nothing. Only on a root. */
  import(car: ByteSource, options?: AbortOptions): Promise<void>
  /** Stops, and deletes the local copy. Other replicas and pinners keep theirs. Only on a root. */
  drop(): Promise<void>
}

/** These calls cover every log that the document has been under, so unlike other features they know of rotation. */
export function backupFeature (engine: Engine, blobs: Blobs, init: DropInit): Feature<BackupMembers> {
  return open => ({
    export (options) {
      checkOptions<ExportOptions>(open, options, { ...FETCH_OPTIONS, skipMissing: true })
      open.checkRoot('exported')
      open.checkOpen()
      return exportBackup(engine.sessions, blobs, options, error => { engine.report(error) })
    },
    async import (source, options) {
      checkOptions<AbortOptions>(open, options, { signal: true })
      open.checkRoot('imported')
      open.checkOpen()
      return importBackup(engine.sessions, blobs, source, options)
    },
    async drop () {
      open.checkRoot('dropped')
      return drop(engine, init)
    }
  })
}

/** The first root is the log's archive. Each closed log before it follows with its closing alone, so that old keys lead on. */
function exportBackup (sessions: SessionSwitcher, blobs: Blobs, options: unknown, report: (error: Error) => void): ByteStream {
  const skipMissing = new OptionReader(options).flag('skipMissing')
  const begin = blobs.prepare(options, skipMissing)
  const takeLog = (): { descriptor: Descriptor, parts: LogParts, held: BlobId[], closed: Array<ReturnType<typeof packArchive>> } => {
    const { session, epochs, document } = sessions
    session.flush()
    document.checkNoneHeldBack()
    if (sessions.leftovers.lacksEverything || (document.isAheadOf(session.log) && !sessions.leftovers.hasGivenUp)) {
      throw new UnavailableError('The keys have been rotated, and this replica cannot be exported until a writer has brought all of it under the new ones')
    }
    const earlier = epochs.line.filter(({ id, closing }) => id !== session.keyring.verifier.id && closing !== undefined)
    const closed = earlier.map(({ keyring, closing }) => packArchive(keyring.verifier.descriptor, { snapshots: [], records: [], blobs: [], closing }))
    return { descriptor: session.keyring.verifier.descriptor, parts: essentialsOf(session.log), held: [...session.log.holds.keys()], closed }
  }
  // The caller may be inside a transaction, which has ended by the next turn.
  const taken = Promise.resolve().then(takeLog)
  taken.catch(() => {})
  return streamOf(async function * (cancelled) {
    const { descriptor, parts, held, closed } = await taken
    const [transfer, end] = begin(cancelled)
    try {
      const missing = skipMissing ? await blobs.fetchAll(held, transfer) : []
      const present = held.filter(blob => !missing.includes(blob))
      const archives = [packArchive(descriptor, { ...parts, closing: undefined, blobs: present }), ...closed]
      if (missing.length > 0) {
        report(missingError(missing, 'so the backup is without them'))
      }
      yield * writeCar(archives.map(({ root }) => root), (async function * (): AsyncGenerator<Block> {
        yield * archives.flatMap(({ blocks }) => blocks)
        for (const blob of present) {
          yield * blobs.blocks(blob, transfer)
        }
      })())
    } catch (error) {
      const missing = error instanceof UnavailableError ? await blobs.missing(held, options) : []
      throw missing.length > 0 ? missingError(missing, 'so the backup has failed. The option skipMissing backs up the rest') : error
    } finally {
      end()
    }
  })
}
