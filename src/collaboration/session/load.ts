import { Log } from '../../log/log.ts'
import { beyond, covers } from '../../log/version.ts'
import { fillLog } from '../../store/load-log.ts'
import { damageError, erasureOf, LogStore, readLog } from '../../store/log-store.ts'
import { Document } from '../document/document.ts'
import type { Loaded, SessionInit } from './session.ts'
import type { IdentityKey } from '../../keys/identity.ts'
import type { BlockShelf } from '../../store/block-shelf.ts'
import type { FoundLog } from '../../store/log-store.ts'
import type { DocumentHost } from '../document/document.ts'
import type { Epoch, Epochs } from '../rotation/epochs.ts'

export interface LoadInit extends SessionInit {
  readonly epochs: Epochs
  readonly identity: IdentityKey
  readonly blocks: BlockShelf
  /** Of this opening's writer key. Only a simulation gives one. */
  readonly writerSeed?: Uint8Array
}

/** Undefined under the `memory` strategy. */
export async function findLog ({ settings, shelf }: SessionInit, { keyring }: Epoch): Promise<FoundLog | undefined> {
  return settings.storeStrategyName === 'memory' ? undefined : readLog(shelf, keyring.verifier)
}

/** Puts the document under an epoch's keys, and joins what is stored of that epoch's log into it. */
export function enter ({ shelf }: SessionInit, document: Document, { keyring }: Epoch, found: FoundLog | undefined, report: (error: Error) => void): Loaded {
  document.useKeys(keyring)
  const log = new Log(document.contentFor(keyring))
  const store = found && new LogStore(shelf, keyring.verifier, log)
  const damage = found && store?.open(found)
  if (damage !== undefined) {
    report(damage)
  }
  return { keyring, document, log, store }
}

/**
 * Loads the log at the tip, then whatever the logs of other epochs hold beyond it. Nothing is deleted until
 * the tip's log is found on disk with all of it, so a crash at any step of a rotation loses nothing.
 */
export async function load (init: LoadInit, report: DocumentHost['report']): Promise<Loaded> {
  const { epochs, identity, writerSeed, clock, shelf } = init
  const { tip } = epochs
  const document = new Document(identity, tip.keyring, { now: () => clock.now(), report }, writerSeed)
  const loaded = enter(init, document, tip, await findLog(init, tip), error => { report(error, []) })
  const { log, store } = loaded
  const isOnDisk = store?.hasChanges === false
  try {
    for (const epoch of [...new Set([...epochs.line, ...epochs.all])].filter(other => other !== tip)) {
      const found = await findLog(init, epoch)
      if (found === undefined) {
        continue
      }
      const other = new Log(undefined, document.extentWith(log))
      const { damage } = fillLog(other, found)
      // A reader cannot bring anything over. It shows what an old log has, unless it has given that up.
      if (epochs.revoked || tip.keyring.canWrite || !covers(epochs.leftOut, beyond(other.version, log.version))) {
        const shown = new Log(document.contentFor(epoch.keyring), document.extentWith(log))
        damage.splice(0, Infinity, ...fillLog(shown, found).damage)
        document.include(shown)
      }
      if (damage.length > 0) {
        report(damageError(tip.keyring.verifier, damage), [])
      }
      if (isOnDisk && !epochs.revoked && damage.length === 0 && other.waitingBytes === 0 && covers(log.version, other.frontier)) {
        store.attach(new Map([...erasureOf(found.keys), ...epochs.notes.erasureOf(epoch.keyring.verifier, 'seen/')]))
        shelf.unwritten.delete(epoch.id)
      }
    }
  } catch (error) {
    store?.close()
    throw error
  }
  return loaded
}
