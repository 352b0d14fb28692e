import type { Profile } from '../../collaboration/features/members/members.ts'
import type { CollaborationOptions } from '../../collaboration/options.ts'
import type { AbortOptions } from '../../events/waiters.ts'
import type { Access } from '../../keys/grants.ts'
import type { TransferProgress } from '../../sync/links/catch-up.ts'
import type { EventEmitter } from 'eventemitter3'

type DocumentOptions<Value> = Omit<CollaborationOptions<Value>, 'keys' | 'public'>

export interface CreateOptions<Value = unknown> extends DocumentOptions<Value> {
  title?: string
}

export interface OpenOptions<Value = unknown> extends DocumentOptions<Value>, AbortOptions {
  /** Waits for no other replica: without a local copy, it rejects with `NotFoundError`. */
  localOnly?: boolean
}

export interface CopyOptions extends Omit<CreateOptions, 'initial'>, AbortOptions {}

export interface LibraryEntry {
  /** It is no secret, and `app.open` takes it. */
  readonly id: string
  readonly type: string
  readonly title: string
  /** `none` once this identity has been removed. */
  readonly access: Access
  /** A write link, or a read link for a reader. Undefined once this identity has been removed. */
  readonly link: string | undefined
  /** When the document was last edited, as far as this identity's devices have seen. */
  readonly updatedAt: number
}

export interface LibrarySyncOptions extends AbortOptions {
  /** Fetches each document's attachments too. Default false. */
  attachments?: boolean
  /** In documents. */
  onProgress?(progress: TransferProgress): void
}

export interface LibrarySyncResult {
  /** The documents that could not be brought up to date, or whose changes no other replica took. */
  readonly failed: ReadonlyArray<{ readonly id: string, readonly error: Error }>
}

/** This identity's documents, on all its devices. */
export interface Library extends EventEmitter<{ change: [entries: readonly LibraryEntry[]] }> {
  /** Most recently edited first. The identical array until it changes. */
  list(): readonly LibraryEntry[]
  /** Takes a document off the list on every device. Resolves to whether it was there. Its link brings it back. */
  forget(id: string): Promise<boolean>
  /** Brings the list and each document's local copy up to date, and sends what has been left unsent. */
  sync(options?: LibrarySyncOptions): Promise<LibrarySyncResult>
}

/** What this identity tells the members of its documents about itself. */
export interface OwnProfile extends EventEmitter<{ change: [profile: Profile | undefined] }> {
  get(): Profile | undefined
  /** Replaces it, on every device. Resolves when it is saved here. */
  set(profile: Profile): Promise<void>
}
