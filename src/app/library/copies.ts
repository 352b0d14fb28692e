// Work on the local copies of many documents, a few at a time.

import { ID_LENGTH } from '../../collaboration/features/about/about.ts'
import { eraseCopy } from '../../collaboration/features/backup/drop.ts'
import { StoppedError, toError } from '../../errors.ts'
import { targetOf } from './documents.ts'
import { handleOf } from './leases.ts'
import { deliver, isElsewhere } from './reach.ts'
import type { Account, OpenDocument } from './account.ts'
import type { LibraryLog } from './library-log.ts'

const AT_ONCE = 4

/** Opens each document for `use`, and resolves to those for which that failed. */
export async function eachOpen (
  account: Account, library: LibraryLog, documents: readonly string[], use: (opened: OpenDocument) => Promise<unknown>, signal?: AbortSignal, ended?: () => void
): Promise<Array<{ id: string, error: Error }>> {
  const failed: Array<{ id: string, error: Error }> = []
  const signOuts = account.library === library ? account.signOuts : -1
  const waiting = documents.values()
  const results = await Promise.allSettled(Array.from({ length: AT_ONCE }, async () => {
    for (const first of waiting) {
      try {
        const opened = await account.open(targetOf(library, first, signOuts))
        await use(opened).finally(async () => opened.view.stop())
      } catch (error) {
        failed.push({ id: first.slice(0, ID_LENGTH), error: toError(error) })
      }
      signal?.throwIfAborted()
      account.checkSignedIn(signOuts)
      if (account.opener.isClosed) {
        throw new StoppedError('The app has been stopped')
      }
      ended?.()
    }
  }))
  return Promise.all(results.map(async result => result.status === 'rejected' && Promise.reject(result.reason))).then(() => failed)
}

/** Those of the documents that this device has a copy of. */
export async function withCopies ({ opener }: Account, { entries }: LibraryLog, documents: readonly string[]): Promise<string[]> {
  const found: string[] = []
  for (const first of documents) {
    found.push(...await opener.hasCopy(entries.logsOf(first)) ? [first] : [])
  }
  return found
}

/** Deletes each copy that is not open, once another replica has it all. The rest stay for a later try. */
export async function dropIfElsewhere (account: Account, documents: readonly string[]): Promise<void> {
  const { opener } = account
  const library = await account.load()
  await eachOpen(account, library, await withCopies(account, library, documents), async ({ lease, engine, view }) => {
    if (lease.isAlone && await deliver(opener, engine) && isElsewhere(opener, engine) && !library.entries.isListed(library.entries.find(engine.sessions.epochs.given.id))) {
      await handleOf(view).drop()
    }
  })
}

/** Deletes the copies of a library's documents. None may be open. */
export async function eraseDocuments (account: Account, library: LibraryLog): Promise<void> {
  for (const first of await withCopies(account, library, library.entries.documents)) {
    await eraseCopy(account.opener, library.entries.logsOf(first).flatMap(log => library.keyringOf(log) ?? []))
  }
}
