import { OptionReader } from '../options.ts'
import { refuseUnknownOptions } from './unknown-options.ts'
import type { AddAttachmentOptions } from './blobs/attachments.ts'
import type { ExportOptions } from './blobs/backup.ts'
import type { FetchOptions, TransferOptions } from './blobs/blobs.ts'
import type { RemoveUnusedOptions } from './blobs/unused.ts'
import type { WhenPinnedOptions } from './replication.ts'
import type { RotateKeysOptions } from './rotation/rotation.ts'
import type { UndoOptions } from './undo/undoing.ts'
import type { AbortOptions } from './waiters.ts'
import type { TypeOptions } from '../crdt/crdt.ts'

interface CallOptions {
  abort: AbortOptions
  fetch: FetchOptions
  transfer: TransferOptions
  addAttachment: AddAttachmentOptions
  removeUnused: RemoveUnusedOptions
  export: ExportOptions
  whenPinned: WhenPinnedOptions
  rotateKeys: RotateKeysOptions
  undo: UndoOptions
  sub: TypeOptions
}

// The type makes the build fail if a call gains an option that is not listed here.
const NAMES: { [Kind in keyof CallOptions]: Record<keyof CallOptions[Kind], true> } = {
  abort: { signal: true },
  fetch: { signal: true, timeoutMS: true },
  transfer: { signal: true, timeoutMS: true, onProgress: true },
  addAttachment: { signal: true, onProgress: true, type: true },
  removeUnused: { signal: true, timeoutMS: true, unusedForMS: true },
  export: { signal: true, timeoutMS: true, skipMissing: true },
  whenPinned: { signal: true, count: true },
  rotateKeys: { keep: true, force: true },
  undo: { captureTimeoutMS: true, maxSteps: true },
  sub: { indexBy: true }
}

/** In a strict app, refuses the options that a call on a collaboration does not know, before it does anything. */
export function checkCallOptions ({ strict }: { readonly strict?: boolean }, kind: keyof CallOptions, given: unknown): void {
  if (strict === true) {
    refuseUnknownOptions(new OptionReader(given), Object.keys(NAMES[kind]))
  }
}
