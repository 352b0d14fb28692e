import { chunksOf, streamOf } from '../../encoding/streams.ts'
import { quote, ReadOnlyError, UnavailableError } from '../../errors.ts'
import { openGrant } from '../../keys/grants.ts'
import { essentialsOf, packArchive, readArchive, verifierOfArchive } from '../../log/archive.ts'
import { successorOf } from '../../log/closing.ts'
import { OptionReader } from '../../options.ts'
import { backupError, refuseBackupOnError, writeCar } from '../../store/car.ts'
import { stageCar, withStaging } from '../../store/staging.ts'
import { missingError } from './blobs.ts'
import type { Blobs, FetchOptions } from './blobs.ts'
import type { ByteStream } from '../../encoding/streams.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { Descriptor } from '../../keys/verifier.ts'
import type { Archive, LogParts } from '../../log/archive.ts'
import type { Block } from '../../log/block.ts'
import type { BlobId } from '../../log/holds.ts'
import type { StagedFile } from '../../store/staging.ts'
import type { Succession } from '../rotation/succession.ts'

interface Found {
  readonly keyring: Keyring
  readonly archive: Archive
  /** Whether it goes on in a log that this identity was not given the keys to. */
  readonly isCutOff: boolean
}

export interface ExportOptions extends FetchOptions {
  /** Leaves out the attachments and checkpoints that no peer within reach has, and reports them, where it would otherwise fail. */
  skipMissing?: boolean
}

/** The first root is the log's archive. Each closed log before it follows with its closing alone, so that old keys lead on. */
export function exportBackup (succession: Succession, blobs: Blobs, options: unknown, report: (error: Error) => void): ByteStream {
  const skipMissing = new OptionReader(options).flag('skipMissing')
  const begin = blobs.prepare(options, skipMissing)
  const takeLog = (): { descriptor: Descriptor, parts: LogParts, held: BlobId[], closed: Array<ReturnType<typeof packArchive>> } => {
    const { session, lineage, document } = succession
    session.flush()
    document.checkNoneHeldBack()
    if (succession.leftovers.lacksEverything || (document.isAheadOf(session.log) && !succession.leftovers.hasGivenUp)) {
      throw new UnavailableError('The keys have been rotated, and this replica cannot be exported until a writer has brought all of it under the new ones')
    }
    const earlier = lineage.line.filter(({ keyring, closing }) => keyring !== session.keyring && closing !== undefined)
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

/** The whole file is stored aside and checked before any of it reaches the log. */
export async function importBackup (succession: Succession, blobs: Blobs, source: unknown, options: unknown): Promise<void> {
  succession.checkNotRevoked()
  await blobs.run(options, async ({ signal }) => withStaging(blobs.shelf, blobs.scope, async claim => {
    const file = await stageCar(blobs.shelf, claim, chunksOf(source, 'A backup', signal))
    const found = await refuseBackupOnError(async () => findArchives(succession, file))
    signal.throwIfAborted()
    for (const blob of found.flatMap(({ archive }) => archive.blobs)) {
      await blobs.adopt(blob, file.get)
    }
    for (const { keyring, archive: { closing } } of found) {
      const epoch = succession.lineage.epochs.find(({ id }) => id === keyring.verifier.id)
      if (epoch !== undefined && closing !== undefined) {
        succession.hear(epoch, closing)
      }
    }
    await succession.moved
    signal.throwIfAborted()
    const { session } = succession
    // A reader cannot vouch for what is under earlier keys.
    found.reverse().filter(({ keyring }) => session.keyring.canWrite || keyring.verifier.id === session.keyring.verifier.id).forEach(({ keyring, archive }) => { session.takeIn(keyring, archive) })
    blobs.changed(found.flatMap(({ archive }) => archive.blobs))
  }))
  await succession.save()
}

/** The archives of this document's logs, under keys that this replica has or that the closings among them give it. */
async function findArchives ({ lineage, init }: Succession, file: StagedFile): Promise<Found[]> {
  const roots = new Map<string, { root: Block, descriptor: Descriptor }>()
  for (const cid of file.roots) {
    const root = await file.get(cid)
    const { id, descriptor } = verifierOfArchive(root)
    roots.set(id, { root, descriptor })
  }
  const keyrings = new Map(lineage.epochs.map(({ id, keyring }) => [id, keyring]))
  const found: Found[] = []
  let latest = lineage.tip.keyring
  // The loop also visits the keys that it adds.
  for (const [id, keyring] of keyrings) {
    const root = roots.get(id)?.root
    if (root === undefined) {
      continue
    }
    const archive = await readArchive(root, file.get)
    const { closing } = archive
    const successor = closing && successorOf(closing, keyring.verifier)
    const next = closing && successor && (keyrings.get(successor.id) ?? openGrant(closing.grants, successor, keyring, init.identity)?.keyring)
    await file.checkBlobs(archive.blobs)
    found.push({ keyring, archive, isCutOff: closing !== undefined && next === undefined })
    if (next !== undefined) {
      keyrings.set(next.verifier.id, next)
      latest = keyring === latest ? next : latest
    }
  }
  checkUsable(found, latest, [...roots.values()].map(({ descriptor }) => descriptor))
  return found
}

function checkUsable (found: readonly Found[], latest: Keyring, inFile: readonly Descriptor[]): void {
  const { app, name } = latest.verifier.descriptor
  if (found.length === 0 || found.some(({ isCutOff }) => isCutOff)) {
    throw backupError(inFile.some(other => other.app === app && other.name === name)
      ? `the file holds ${quote(name)} under other keys. If they were rotated, open it with the newer ones`
      : `the file holds no collaboration ${quote(name)} of the app ${quote(app)}`)
  }
  if (!latest.canWrite && !found.some(({ keyring }) => keyring === latest)) {
    throw new ReadOnlyError('The backup is from before the keys were rotated, so only a writer can import it')
  }
}
