import { CarBlockIterator } from '@ipld/car/iterator'
import { UnavailableError } from '../../index.ts'
import type { Collaboration } from '../../index.ts'

const EMPTY_LIST_BYTES = 1

/**
 * Whether this replica has no change at all, as when a name is mistyped. The value cannot tell that from a
 * document that was emptied, but a backup can: after its root comes a snapshot, or else the list of records.
 */
export async function isBlank (root: Collaboration): Promise<boolean> {
  const done = new AbortController()
  try {
    const car = await CarBlockIterator.fromIterable(root.export({ signal: done.signal, timeoutMS: 1 }))
    const blocks = car[Symbol.asyncIterator]()
    await blocks.next()
    return (await blocks.next()).value.bytes.length === EMPTY_LIST_BYTES
  } catch (error) {
    // It has something that it cannot export yet.
    if (error instanceof UnavailableError) {
      return false
    }
    throw error
  } finally {
    done.abort()
  }
}
