// After a failed write LevelDB goes on appending to its torn journal, and drops all that follows at its next opening.
// After a failed flush or compaction it refuses every write until it is reopened. So writes go to it one at a time,
// and none follows a failure until the database has a new journal.
import { randomBytes } from 'node:crypto'
import { statSync } from 'node:fs'
import { open, readdir, rm, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { Turns } from '../../time/turns.ts'
import { unlessMissing } from '../files.node.ts'
import { isJournal, openChecked } from './open-checked.node.ts'
import type { LevelDb, Report } from './open-checked.node.ts'
import type { Changes, KeyValueStore } from '../key-value-store.ts'

/** The room that a new journal needs beyond the size of the files that it replaces. */
const SPARE_BYTES = 64 * 1024

export class WriteGuard {
  readonly #level: LevelDb
  readonly #location: string
  readonly #turns = new Turns()
  readonly #reads = new Set<Promise<unknown>>()
  #opening: OpeningMarks
  #hasFailed = false
  /** True from when the guard starts to close the database until it has opened it again. */
  #isDown = false
  #isClosed = false

  /** `level` is open. */
  constructor (level: LevelDb) {
    this.#level = level
    this.#location = resolve(level.location)
    this.#opening = openingMarks(this.#location)
    level.on('open', () => { this.#opening = openingMarks(this.#location) })
  }

  /** Guards a store that lives in the database. `attach` opens whatever lies between the two, such as a sublevel. */
  protect (store: KeyValueStore, report: Report, attach?: () => Promise<void>): KeyValueStore {
    // The writes that come during another share the next batch, and so one wait for the disk.
    let next: { changes: Changes, written: Promise<void> } | undefined
    const attached = <T>(step: () => Promise<T>): () => Promise<T> => attach === undefined ? step : async () => attach().then(step)
    return {
      get: async key => this.#read(attached(async () => store.get(key)), report),
      scan: async (prefix, page) => this.#read(attached(async () => store.scan(prefix, page)), report),
      reclaim: async prefix => this.#read(attached(async () => store.reclaim?.(prefix)), report),
      write: async changes => {
        const batch: Changes = next?.changes ?? new Map()
        changes.forEach((value, key) => batch.set(key, value))
        next ??= {
          changes: batch,
          written: this.#turns.take('', async () => {
            next = undefined
            await this.#write(attached(async () => store.write(batch)), report)
          })
        }
        return next.written
      }
    }
  }

  async close (): Promise<void> {
    await this.#turns.take('', async () => {
      this.#isClosed = true
      await this.#level.close()
    })
  }

  async #read<T> (step: () => Promise<T>, report: Report): Promise<T> {
    while (this.#isDown && !this.#isClosed) {
      await this.#turns.take('', async () => this.#isDown && !this.#isClosed ? this.#reopen(report) : undefined)
    }
    const reading = step()
    this.#reads.add(reading)
    return reading.finally(() => this.#reads.delete(reading))
  }

  async #write (step: () => Promise<void>, report: Report): Promise<void> {
    const wasSound = !this.#hasFailed
    // A database that its owner has closed stays closed.
    if (this.#hasFailed && !this.#isClosed && (this.#isDown || this.#level.status === 'open')) {
      await this.#recover(report)
    }
    try {
      await step()
      if (this.#wasTaken()) {
        throw Object.assign(new Error(`The database ${this.#location} was deleted, or opened by another process`), { code: 'LEVEL_IO_ERROR' })
      }
    } catch (error) {
      this.#hasFailed = true
      // The error may be that of a flush that failed long ago, on a disk that has room again.
      if (!wasSound || (error as NodeJS.ErrnoException).code !== 'LEVEL_IO_ERROR') {
        throw error
      }
      await this.#write(step, report)
    }
  }

  async #recover (report: Report): Promise<void> {
    const location = this.#location
    if (!this.#isDown && !this.#wasTaken()) {
      const names = await readdir(location)
      // An open database can still be read, and one that is closed on a full disk cannot be opened again.
      await checkRoom(location, names.filter(name => isJournal(name) || name.startsWith('MANIFEST-')))
      // Compacting any range starts a new journal, and deletes the old ones if all goes well. Nothing is closed for that.
      await this.#level.compactRange('\0', '\0', { keyEncoding: 'utf8' })
      this.#hasFailed = (await readdir(location)).some(name => isJournal(name) && names.includes(name))
    }
    if (this.#hasFailed) {
      await this.#reopen(report)
    }
  }

  async #reopen (report: Report): Promise<void> {
    this.#isDown = true
    await Promise.allSettled(this.#reads)
    await this.#level.close()
    await openChecked(this.#location, () => this.#level, report, false)
    this.#isDown = this.#hasFailed = false
  }

  /**
   * Whether the journal in use may no longer be the database's. Every opener starts a new LOG, writes to it if it gets
   * the lock, and only then reads the journal. So a write is safe if neither mark has changed once it is on disk.
   */
  #wasTaken (): boolean {
    const now = openingMarks(this.#location)
    return now.current !== this.#opening.current || (now.account !== undefined && now.account !== this.#opening.account)
  }
}

interface OpeningMarks {
  readonly current: number | undefined
  readonly account: number | undefined
}

function openingMarks (location: string): OpeningMarks {
  const [current, account] = ['CURRENT', 'LOG'].map(name => statSync(join(location, name), { throwIfNoEntry: false }))
  return { current: current?.mtimeMs, account: account?.size === 0 ? undefined : account?.ino }
}

/** Rejects unless the disk has room for a second copy of these files. Only a real write knows of quotas. */
async function checkRoom (location: string, names: string[]): Promise<void> {
  const sizes = await Promise.all(names.map(async name => (await stat(join(location, name)).catch(unlessMissing))?.size ?? 0))
  const path = join(location, 'room')
  const file = await open(path, 'w')
  try {
    // Without a name, the file cannot outlive a crash.
    await rm(path)
    const chunk = randomBytes(SPARE_BYTES)
    for (let left = sizes.reduce((sum, size) => sum + size, SPARE_BYTES); left > 0; left -= chunk.length) {
      await file.writeFile(chunk)
    }
    await file.sync()
  } finally {
    await file.close()
  }
}
