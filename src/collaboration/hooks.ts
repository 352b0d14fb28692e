import type { BlobId } from '../log/holds.ts'
import type { Version } from '../log/version.ts'
import type { ReplicaEvents } from '../sync/replica-events.ts'
import type { EventEmitter } from 'eventemitter3'

/** The events of the current replica that are hooks too. */
export const REPLICA_HOOKS = [
  'members changed', 'member arrived', 'roles changed', 'progress', 'signal', 'pinners changed', 'acknowledged', 'receipt', 'received'
] as const satisfies Array<keyof ReplicaEvents>

/** A hook's listener passes this any work that the engine must wait for. */
type WaitFor = (work: Promise<unknown>) => void

export interface DatedProfile {
  readonly time: number
  readonly value: Readonly<Record<string, unknown>>
}

export interface Joiner {
  readonly profile: DatedProfile | undefined
  /** The ids of the identities that this one had before signing in. */
  readonly earlier: readonly string[]
}

/** What happens inside an open document. Features listen to these, and the app never does. */
export interface HookEvents extends Pick<ReplicaEvents, typeof REPLICA_HOOKS[number]> {
  /** A local change has been made, or a type has started or stopped holding one back. */
  changed: []
  /** Remote changes have been applied to the document. */
  applied: []
  /** A mutator call, a whole transaction or a batch of remote changes has ended. The app's events go out next. */
  'batch ended': []
  /** Local changes have gone out. */
  pushed: []
  saved: [version: Version]
  /** The set of held blobs has changed. The log may be in the middle of taking a record of this replica's own. */
  'holds changed': []
  'synced changed': []
  /** The links have ended, and all that was known of peers is void. `session` may be a new one. */
  'peers reset': []
  /** The pinners that are linked now have changed. */
  'pinner peers changed': []
  /** This replica's changes will never reach the others. */
  failed: [error: Error]
  /** The document has dropped some edits, and each of its parts has a new state. */
  rebuilt: []
  /** Another opening in this app is about to let these blobs go, and this one is to hold them. */
  adopting: [blobs: readonly BlobId[], waitFor: WaitFor]
  /** These blobs are to be whole on this device, and claimed by this document. */
  keeping: [blobs: readonly BlobId[], options: unknown, waitFor: WaitFor]
  /** The document is in this identity's library, so the identity is to be on record as a member. It comes again when the profile changes. */
  joined: [joiner: Joiner, waitFor: WaitFor]
  /** The app waits for the document to be pinned, and so for whatever belongs with it. */
  pinning: [options: unknown, waitFor: WaitFor]
  /** The root or the sub at `path` has begun to stop. */
  closed: [path: readonly string[]]
  /** The root has begun to stop. The last save comes next. */
  stopping: []
  /** The last save has ended. */
  finishing: [waitFor: WaitFor]
  stopped: []
}

export type Hooks = EventEmitter<HookEvents>

export async function allOf (gather: (waitFor: (work: Promise<unknown>) => void) => void): Promise<void> {
  const all: Array<Promise<unknown>> = []
  gather(work => all.push(work))
  await Promise.all(all)
}
