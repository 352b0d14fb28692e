// As it opens, LevelDB skips what it cannot read, deletes the files that held it, and returns no error. So its files
// are checked first. A damaged file is kept aside before anything replaces it, and the damage is reported.
import { copyFile, link, mkdir, readdir, readFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { ByteReader } from '../../encoding/byte-reader.ts'
import { DamagedStoreError, toError } from '../../errors.ts'
import { inUse } from '../directory-lock.node.ts'
import { replaceFile, syncDirectories, unlessMissing } from '../files.node.ts'
import { readJournal, writeJournal } from './journal.node.ts'

/** In an entry of the manifest, this comes before the number of the oldest journal that is still needed. */
const JOURNAL_NUMBER_TAG = 2

/** What is used of a `classic-level` database, besides its entries. */
export interface LevelDb {
  readonly location: string
  readonly status: string
  open(options?: { createIfMissing?: boolean, errorIfExists?: boolean }): Promise<void>
  close(): Promise<void>
  on(event: 'open', listener: () => void): unknown
  compactRange(start: string, end: string, options?: { keyEncoding: 'utf8' }): Promise<void>
}

export type Report = (damage: DamagedStoreError) => void

export function isJournal (name: string): boolean {
  return /^\d+\.log$/.test(name)
}

/** Opens the database that `get` gives. `get` is called late, because a new `Level` starts to open by itself. */
export async function openChecked<Db extends LevelDb> (location: string, get: () => Db, report: Report, mayCreate: boolean): Promise<Db> {
  const names = await readdir(location).catch(unlessMissing) ?? []
  if (names.includes('CURRENT')) {
    await mendJournals(location, names, async () => checkUnlocked(get()), report)
  } else if (names.some(name => /^\d+\.(log|ldb|sst)$/.test(name))) {
    // LevelDB would start an empty database, and delete the tables of this one.
    throw new DamagedStoreError(`The database ${location} has lost its file CURRENT. Its data has not been changed. Restore it from a backup`)
  }
  const level = get()
  await level.open({ createIfMissing: mayCreate, errorIfExists: false }).catch((error: unknown) => { throw explained(location, error) })
  return level
}

/** For a database that its owner has opened. All that is left by then is LevelDB's own account of the opening. */
export async function reportDiscarded (location: string, report: Report): Promise<void> {
  const account = join(location, 'LOG')
  if (/: dropping \d+ bytes|Ignoring error/.test(await readFile(account, 'utf8').catch(() => ''))) {
    report(new DamagedStoreError(`LevelDB discarded damaged writes as it opened ${location}, so saved changes may be missing until a peer supplies them. See ${account}`))
  }
}

async function mendJournals (location: string, names: string[], checkUnused: () => Promise<void>, report: Report): Promise<void> {
  const read = async (name: string): Promise<Buffer> => await readFile(join(location, name)).catch(unlessMissing) ?? Buffer.alloc(0)
  const manifest = readJournal(await read(/MANIFEST-\d+/.exec(String(await read('CURRENT')))?.[0] ?? 'MANIFEST'))
  const edit = manifest.entries.filter(entry => entry[0] === JOURNAL_NUMBER_TAG).at(-1)
  // LevelDB refuses a damaged manifest by itself.
  if (manifest.isDamaged) {
    return
  }
  const oldest = edit === undefined ? 0 : new ByteReader(edit.subarray(1)).uint()
  const newer = names.filter(name => parseInt(name) >= oldest)
  const journals = newer.filter(isJournal)

  // Either the journal was deleted, or the manifest has lost its end and LevelDB is about to delete the newer tables.
  if (oldest > 0 && !journals.some(name => parseInt(name) === oldest)) {
    await checkUnused()
    const kept = newer.length > 0 ? ` The files that came after it are kept in ${await keepAside(location, newer)}` : ''
    report(new DamagedStoreError(`A file of recent writes is missing from ${location}, so saved changes may be missing until a peer supplies them.${kept}`))
  }
  for (const name of journals) {
    const { entries, isDamaged } = readJournal(await read(name))
    if (isDamaged) {
      await checkUnused()
      const kept = await keepAside(location, [name])
      await replaceFile(join(location, name), writeJournal(entries))
      report(new DamagedStoreError(
        `The file ${join(location, name)} was damaged. Its ${entries.length} sound writes were recovered, and anything else that it held is missing ` +
        `until a peer supplies it. The damaged file is kept in ${kept}`
      ))
    }
  }
}

/** Rejects if a process that takes no lock but LevelDB's, as release 1.0 does, has the database open. */
async function checkUnlocked (level: LevelDb): Promise<void> {
  // LevelDB takes its lock, finds that the database exists, and gives up before it has read or changed any data.
  await level.open({ errorIfExists: true }).catch((error: unknown) => {
    if (causeOf(error).code === 'LEVEL_LOCKED') {
      throw explained(level.location, error)
    }
  })
}

/** Hard links take no room, which matters on the full disk that caused the damage. */
async function keepAside (location: string, names: string[]): Promise<string> {
  const folder = join(location, 'damaged')
  await mkdir(folder, { recursive: true })
  for (const name of names) {
    const [from, to] = [join(location, name), join(folder, name)]
    // An earlier opening may have kept the file, and then failed for lack of room.
    await link(from, to).catch(async ({ code }: NodeJS.ErrnoException) => code === 'EEXIST' ? undefined : copyFile(from, to))
  }
  await syncDirectories(folder, location)
  return folder
}

function causeOf (error: unknown): NodeJS.ErrnoException {
  return toError(toError(error).cause ?? error)
}

function explained (location: string, error: unknown): Error {
  const cause = causeOf(error)
  switch (cause.code) {
    case 'LEVEL_LOCKED':
      return inUse(dirname(location), 'another process', cause)
    case 'LEVEL_CORRUPTION':
      return new DamagedStoreError(`The database ${location} is too damaged to open: ${cause.message}. Restore it from a backup`, { cause })
    default:
      return cause
  }
}
