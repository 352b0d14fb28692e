import { asRecord } from '../untrusted.ts'
import type { Collaboration } from 'peer-base'

/**
 * Removes the attachments that neither the board nor any checkpoint shows, and resolves to how many. That is for
 * good, and another member's undo or unsent edit can still bring a note back, so it is done only when asked for.
 */
export async function removeUnusedImages (notes: Collaboration<'keyvalue'>): Promise<number> {
  // Listed first, so that one which is added meanwhile is left alone.
  const unused = new Set(notes.attachments.list())
  const spare = (board: Readonly<Record<string, unknown>>): void => {
    Object.values(board).forEach(note => unused.delete(asRecord(asRecord(note).image).cid as string))
  }
  // A checkpoint that cannot be fetched rejects, and nothing is removed. More may come while these are read.
  const checkpoints = new Set(notes.history().map(({ cid }) => cid))
  for (const checkpoint of checkpoints) {
    spare(await notes.valueAt(checkpoint))
    notes.history().forEach(({ cid }) => checkpoints.add(cid))
  }
  spare(notes.shared.value())
  if (unused.size > 0) {
    // This tab's own undo must not bring back a note without its image.
    notes.undoManager().clear()
  }
  await Promise.all([...unused].map(async cid => notes.attachments.remove(cid)))
  return unused.size
}
