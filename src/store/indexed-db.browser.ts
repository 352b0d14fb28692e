import { FORMAT_KEY, REPO_FORMAT } from './layout.ts'
import type { KeyValueStore } from './key-value-store.ts'

const ENTRIES = 'entries'
const MAX_REOPENINGS = 3

/**
 * A store on IndexedDB itself. `level` would add a tenth to a page's bundle, and makes each request of a batch only
 * when the last has succeeded, which a page that is unloading does not live to see.
 */
export async function openIndexedDb (name: string): Promise<KeyValueStore & { close(): Promise<void> }> {
  // A lost connection counts as a wipe at once. By the time of the next write, another tab may have hidden the signs.
  const lost = (): void => { store.wipes++ }
  let database = await connect(name, lost)
  let reopening: Promise<void> | undefined
  let closed = false

  // A browser may close a database under a live page, to save memory or because the site's data was cleared.
  async function reopen (): Promise<void> {
    database.close()
    database = await connect(name, lost)
    if (await transact(database, 'readonly', entries => entries.get(FORMAT_KEY)).then(({ result }) => result === undefined)) {
      store.wipes++
      await transact(database, 'readwrite', entries => entries.put(new TextEncoder().encode(String(REPO_FORMAT)), FORMAT_KEY))
    }
  }

  // While a browser is clearing the site's data, it also ends the connections that are made meanwhile.
  async function attempt<T> (mode: IDBTransactionMode, request: (entries: IDBObjectStore) => T): Promise<T> {
    const reopened = (): void => { reopening = undefined }
    for (let failures = 0; ; failures++) {
      try {
        await (failures === 0 ? reopening : reopening ??= reopen().finally(reopened))
        return await transact(database, mode, request)
      } catch (error) {
        if (closed || failures === MAX_REOPENINGS) {
          throw error
        }
      }
    }
  }

  const store = {
    wipes: 0,

    get: async key => (await attempt('readonly', entries => entries.get(key))).result,

    async scan (prefix, { after = prefix, limit } = {}) {
      const range = IDBKeyRange.bound(after, `${prefix}~`, true, true)
      const [keys, values] = await attempt('readonly', entries => [entries.getAllKeys(range, limit), entries.getAll(range, limit)] as const)
      return keys.result.map((key, index) => [key as string, values.result[index]])
    },

    // A view is stored with the whole buffer behind it, unless it is copied.
    write: async changes => attempt('readwrite', entries => {
      changes.forEach((value, key) => value === undefined ? entries.delete(key) : entries.put(value.length < value.buffer.byteLength ? value.slice() : value, key))
    }),

    async close () {
      closed = true
      await reopening?.catch(() => {})
      database.close()
    }
  } satisfies KeyValueStore & { close(): Promise<void> }
  return store
}

async function connect (name: string, lost: () => void): Promise<IDBDatabase> {
  const request = indexedDB.open(name)
  request.onupgradeneeded = () => request.result.createObjectStore(ENTRIES)
  const database = await new Promise<IDBDatabase>((resolve, reject) => {
    request.onsuccess = () => { resolve(request.result) }
    request.onerror = () => { reject(request.error) }
  })
  database.onclose = database.onversionchange = () => {
    database.close()
    lost()
  }
  return database
}

/** Resolves to what `request` returned, once the transaction is on disk. */
async function transact<T> (database: IDBDatabase, mode: IDBTransactionMode, request: (entries: IDBObjectStore) => T): Promise<T> {
  const transaction = database.transaction(ENTRIES, mode, { durability: 'strict' })
  return new Promise((resolve, reject) => {
    transaction.onabort = () => { reject(transaction.error ?? new DOMException('The transaction was aborted', 'AbortError')) }
    try {
      const requested = request(transaction.objectStore(ENTRIES))
      transaction.oncomplete = () => { resolve(requested) }
      // A read that is committed early ends before Chromium has loaded a large value.
      if (mode === 'readwrite') {
        transaction.commit()
      }
    } catch (error) {
      reject(error)
      transaction.abort()
    }
  })
}
