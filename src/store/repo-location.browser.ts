import { Level } from 'level'
import { InsecureContextError } from '../errors.ts'
import { FORMAT_KEY, REPO_FORMAT } from './layout.ts'
import { tryLock } from './web-lock.browser.ts'
import type { LevelDatabase } from './key-value-store.ts'
import type { RepoLocation } from './repo-location.ts'

type Operation = { type: 'put', key: IDBValidKey, value: unknown } | { type: 'del', key: IDBValidKey }

/** The path names an IndexedDB database, which all the tabs of a profile may have open at once. */
export const repoLocation: RepoLocation = {
  checkPlatform () {
    if (!globalThis.isSecureContext) {
      throw new InsecureContextError('peer-base needs a secure context. Serve this page over https, or from localhost')
    }
  },

  async open (path) {
    const level = new Level(path)
    Object.assign(level, { _batch: async (operations: Operation[]) => writeAtOnce((level as unknown as { db: IDBDatabase }).db, path, operations) })
    await level.open()
    const { seat, leave } = await takeSeat(path)
    return {
      level: reopening(level),
      seat,
      tabGroup: path,
      exclusively: async step => navigator.locks.request(`peer-base turn ${path}`, step),
      async close () {
        await level.close()
        await leave()
      }
    }
  }
}

// `level` makes each request when the last has succeeded, and a page that is unloading never gets that far.
async function writeAtOnce (database: IDBDatabase, storeName: string, operations: Operation[]): Promise<void> {
  const transaction = database.transaction(storeName, 'readwrite', { durability: 'strict' })
  const store = transaction.objectStore(storeName)
  await new Promise((resolve, reject) => {
    transaction.oncomplete = resolve
    transaction.onabort = () => { reject(transaction.error ?? new DOMException('The write was aborted', 'AbortError')) }
    try {
      operations.forEach(operation => operation.type === 'del' ? store.delete(operation.key) : store.put(operation.value, operation.key))
      transaction.commit()
    } catch (error) {
      reject(error)
      transaction.abort()
    }
  })
}

/** The lowest number that no other tab holds. The browser frees it when the tab goes, however it goes. */
async function takeSeat (path: string): Promise<{ seat: number, leave(): Promise<unknown> }> {
  for (let seat = 0; ; seat++) {
    const release = await tryLock(`peer-base seat ${seat} ${path}`)
    if (release !== undefined) {
      return { seat, leave: release }
    }
  }
}

/** A browser may close a database under a live page, to save memory or because the site's data was cleared. */
function reopening (level: Level): LevelDatabase {
  const database = level as unknown as LevelDatabase
  const sublevels: Array<{ open(): Promise<void> }> = []
  let reopened: Promise<void> | undefined

  async function reopen (): Promise<void> {
    await level.close()
    await level.open()
    await Promise.all(sublevels.map(async sublevel => sublevel.open()))
    if (await level.get(FORMAT_KEY) === undefined) {
      self.wipes++
      await level.put(FORMAT_KEY, String(REPO_FORMAT))
    }
  }

  async function attempt<T> (operation: () => Promise<T>): Promise<T> {
    await reopened
    try {
      return await operation()
    } catch {
      await (reopened ??= reopen().finally(() => { reopened = undefined }))
      return operation()
    }
  }

  const self = {
    wipes: 0,
    open: async () => level.open(),
    get: async (...args) => attempt(async () => database.get(...args)),
    iterator: options => ({ all: async () => attempt(async () => database.iterator(options).all()) }),
    batch: async (...args) => attempt(async () => database.batch(...args)),
    sublevel: (...args) => sublevels[sublevels.push(database.sublevel(...args) as typeof sublevels[number]) - 1]
  } satisfies LevelDatabase
  return self
}
