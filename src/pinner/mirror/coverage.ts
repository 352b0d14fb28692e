import { covers } from '../../log/version.ts'
import { keepersOf } from '../blobs/hand-on.ts'
import { isPinned } from './ledger.ts'
import type { Contents, Ledger } from './ledger.ts'
import type { BlockShelf } from '../../store/block-shelf.ts'
import type { StoredArchive } from '../backup/stored-archive.ts'

/**
 * Whether the service would lose nothing by having `archive` in place of `older`. 'soon' if a closed log has
 * handed a blob on to a log whose own pin does not have it yet.
 */
export async function coverage (archive: StoredArchive, older: Contents, shelf: BlockShelf, ledger: Ledger): Promise<'yes' | 'soon' | 'no'> {
  const { log } = archive
  const present = new Set(archive.blobs)
  const absent = older.blobs.filter(blob => log.holds.has(blob) && !present.has(blob))
  if (!covers(log.version, older.frontier) || (log.closing === undefined && (older.isClosed || absent.length > 0))) {
    return 'no'
  }
  for (const blob of absent) {
    for (const keeper of await keepersOf(shelf, blob)) {
      if (keeper === archive.entry.id) {
        return 'no'
      }
      if (!(await ledger.read(keeper)).pins.some(pin => isPinned(pin) && pin.blobs.includes(blob))) {
        return 'soon'
      }
    }
  }
  return 'yes'
}
