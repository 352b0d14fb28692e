import { chunksOf, streamOf } from '../../encoding/streams.ts'
import { quote, ReadOnlyError, UnavailableError } from '../../errors.ts'
import { openGrant } from '../../keys/grants.ts'
import { essentialsOf, packArchive, readArchive, verifierOfArchive } from '../../log/archive.ts'
import { successorOf } from '../../log/closing.ts'
import { backupError, refuseBackupOnError, writeCar } from '../../store/car.ts'
import { stageCar, withStaging } from '../../store/staging.ts'
import type { Blobs } from './blobs.ts'
import type { ByteStream } from '../../encoding/streams.ts'
import type { Keyring } from '../../keys/keyring.ts'
import type { Descriptor } from '../../keys/verifier.ts'
import type { Archive } from '../../log/archive.ts'
import type { Block } from '../../log/block.ts'
import type { StagedFile } from '../../store/staging.ts'
import type { Succession } from '../rotation/succession.ts'

interface Found {
  readonly keyring: Keyring
  readonly archive: Archive
  /** Whether it goes on in a log that this identity was not given the keys to. */
  readonly isCutOff: boolean
}

/** The first root is the log's archive. Each closed log before it follows with its closing alone, so that old keys lead on. */
export function exportBackup (succession: Succession, blobs: Blobs, options: unknown): ByteStream {
  const begin = blobs.prepare(options)
  const takeArchives = (): { held: string[], archives: Array<ReturnType<typeof packArchive>> } => {
    const { session, lineage, document } = succession
    session.flush()
    if (document.isAheadOf(session.log) && (session.log.version.size === 0 || !session.replica.synced)) {
      throw new UnavailableError('The keys have been rotated, and this replica cannot be exported until it has synced under the new ones')
    }
    const held = [...session.log.holds.keys()]
    const earlier = lineage.line.filter(({ keyring, closing }) => keyring !== session.keyring && closing !== undefined)
    const archives = earlier.map(({ keyring, closing }) => packArchive(keyring.verifier.descriptor, { snapshots: [], records: [], blobs: [], closing }))
    return { held, archives: [packArchive(session.keyring.verifier.descriptor, { ...essentialsOf(session.log), closing: undefined, blobs: held }), ...archives] }
  }
  // The caller may be inside a transaction, which has ended by the next turn.
  const taken = Promise.resolve().then(takeArchives)
  taken.catch(() => {})
  return streamOf(async function * (cancelled) {
    const { held, archives } = await taken
    const [transfer, end] = begin(cancelled)
    async function * allBlocks (): AsyncGenerator<Block> {
      yield * archives.flatMap(({ blocks }) => blocks)
      for (const blob of held) {
        yield * blobs.blocks(blob, transfer)
      }
    }
    try {
      yield * writeCar(archives.map(({ root }) => root), allBlocks())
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
    found.reverse().forEach(({ keyring, archive }) => { succession.session.takeIn(keyring, archive) })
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
