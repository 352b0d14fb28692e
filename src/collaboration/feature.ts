// A feature is something that hangs from a collaboration, such as presence or undo. Each takes a `Pick` of `FeatureHost`,
// which names all that it needs. Nothing here tells of key rotation: a feature only sees that `session` can change.

import type { Document } from './document/document.ts'
import type { Hooks } from './hooks.ts'
import type { OpenCollaboration } from './open-collaboration.ts'
import type { PinnerLimitError } from '../errors.ts'
import type { LoadInit } from './session/load.ts'
import type { Notes } from './session/notes.ts'
import type { Session } from './session/session.ts'
import type { EventQueue } from '../events/event-queue.ts'
import type { Access, Roster } from '../keys/grants.ts'
import type { IdentityKey } from '../keys/identity.ts'
import type { Keyring } from '../keys/keyring.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Extent } from '../log/extent.ts'
import type { Log } from '../log/log.ts'

/** Called for the root and for each sub as it opens. It returns the members that the feature adds to that handle. */
export type Feature<Members> = (open: OpenCollaboration) => Members

/** A state that a pinner is to have. */
export type Goal = Pick<Log, 'version' | 'frontier'>

/** Where the document is stored and replicated now. */
export interface SessionHost {
  /** Read it at each use. It is replaced at the hook `peers reset`. */
  readonly session: Session
  /** The version and the blobs of all that the document holds, which can be more than the session's log does. */
  readonly extent: Extent
  readonly synced: boolean
  readonly access: Access
  /** The latest keys. */
  readonly keyring: Keyring
  /** Whom the owner has given those keys, if it has said. */
  readonly roster: Roster | undefined
  /** Names the document for as long as it lives. */
  readonly origin: Verifier
  /** The ids of all the logs that the document has in the repo. */
  readonly logIds: readonly string[]
  readonly notes: Notes
  /** By id, the identities whose secrets this replica has: its own, its invitations, and those that it had before signing in. */
  readonly identities: ReadonlyMap<string, IdentityKey>
  /** Throws if this identity no longer has access. */
  checkAccess(): void
  /** Throws unless a local change may be made now. */
  checkWritable(): void
  /** Whether a pinner has all that a newcomer would need to reach `goal`. */
  isPinnedBy(pinner: string, goal: Goal): boolean
  /** The limit that keeps a pinner from having that, if any. */
  refusalBy(pinner: string, goal: Goal): PinnerLimitError | undefined
}

export interface FeatureHost extends SessionHost, Pick<LoadInit, 'clock' | 'network' | 'blocks' | 'identity' | 'settings'> {
  /** The app's option `strict`. */
  readonly strict?: boolean
  readonly document: Document
  readonly hooks: Hooks
  /** Every event for the app goes through this queue. */
  readonly events: EventQueue
  /** Fires an event on the root and on each open sub. `args` is called only if somebody listens. */
  fire(event: string, args?: () => unknown[]): void
  isWatched(event: string): boolean
  transact<T>(change: () => T): T
  /** For an error that no call can throw. */
  report(error: Error): void
}
