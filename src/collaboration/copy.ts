import { UnsupportedFormatError } from '../errors.ts'
import { Log } from '../log/log.ts'
import { unwrapAnnex } from './document/annex.ts'
import { allOf } from './hooks.ts'
import { ABOUT } from './path-key.ts'
import type { Engine } from './engine.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'

/** Gives a new, empty document the state and the attachments of another, without its writers, members or checkpoints. */
export async function copyInto (target: Engine, source: Engine, options: unknown): Promise<void> {
  // The caller may be inside a transaction, which has ended by the next turn.
  await Promise.resolve()
  source.document.checkNoneHeldBack()
  if (source.document.hasNewerContent) {
    throw new UnsupportedFormatError('The document holds changes from a newer release of peer-base, which a copy from here would lack')
  }
  const pieces = source.document.state().filter(({ path }) => path[0] !== ABOUT).map(unwrapAnnex)
  const blobs = attachmentsOf(source)
  for (const { hooks } of [source, target]) {
    await allOf(waitFor => hooks.emit('keeping', blobs, options, waitFor))
  }
  target.root.checkWritable()
  const { document, sessions: { session: { keyring, log } } } = target
  pieces.forEach(piece => document.part(piece.path, piece.type).apply(piece, new Map()))
  blobs.forEach(blob => { document.hold(blob) })
  document.touch()
  // The record stays out of the real log. A peer that had it would take the snapshot for nothing new.
  const scratch = new Log(document.contentFor(keyring))
  scratch.addRecords([document.seal(scratch) as LogRecord])
  document.include(scratch)
  log.addSnapshot(document.snapshot(log) as Snapshot)
}

export function attachmentsOf ({ document, sessions }: Engine): string[] {
  return [...sessions.extent.holds.keys()].filter(blob => !document.notes.has(blob))
}
