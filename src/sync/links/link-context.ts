import { Downloads } from './downloads.ts'
import type { DownloadsInit } from './downloads.ts'
import type { ReceiverContext } from './receiver.ts'
import type { Traffic } from './traffic.ts'
import type { UnfinishedMessages } from './wire.ts'
import type { Closing } from '../../log/closing.ts'
import type { Limit } from '../pinners/quota.ts'
import type { SignalContext } from '../signals/signal-exchange.ts'

/** What the links of one replica share. */
export interface LinkContext extends ReceiverContext, DownloadsInit {
  readonly downloads: Downloads
  readonly unfinished: UnfinishedMessages
  readonly traffic?: Traffic
}

/** What sets one link apart: who is at its other end. */
export interface LinkTerms {
  readonly dialled: boolean
  /** Set if the peer is a pinner and this replica is not: the window in which pushes are batched. */
  readonly pinnerWindowMS?: number
  /** Set on a member's link to a pinner: whether that is the hub of a room that others are in. */
  isShared?(): boolean
  /** Whether the log may gain records that would not reach that hub by themselves. */
  hasOutsiders?(): boolean
  /** Set on both ends of a link between a member and a pinner. In version 2 the pinner pushes, and neither acknowledges records. */
  readonly memberAndPinner?: boolean
  introduction(): Uint8Array
  admit(introduction: Uint8Array): Promise<boolean>
  /** The peer has said goodbye. The link closes next. */
  left(farewell: Uint8Array): Promise<unknown> | void
  /** Only between members. */
  readonly member?: {
    readonly signals: SignalContext
    /** The table to send to a peer that gave this introduction, if any. */
    welcome(introduction: Uint8Array): Uint8Array | undefined
  }
}

export interface LinkObserver<Link> {
  /** The peer has proved itself, and the link is about to answer or start sending. */
  opened?(link: Link): void
  peerPushingChanged?(link: Link): void
  /** More is known of what the peer has, or has stored. */
  acknowledged?(link: Link): void
  /** The peer's version has come, or some of its records or snapshots. */
  supplied?(link: Link): void
  /** The log has gained something from the peer. */
  received?(link: Link): void
  /** Of a large backlog that the peer announced. */
  progressed?(remaining: number, total: number): void
  caughtUp?(link: Link): void
  /** The peer is a pinner, and has turned something away. */
  limited?(link: Link, limit: Limit): void
  /** The owner has closed the log. */
  closing?(closing: Closing): void
  /** Something has come from the peer, or with 0 `bytes` it has made room for more. */
  active?(link: Link, bytes: number): void
  /** `faulty` if the peer broke the protocol. Not called for this side's own `close`. */
  closed(link: Link, faulty: boolean): void
}

export function createLinkContext (init: DownloadsInit & Pick<LinkContext, 'traffic'>): LinkContext {
  return { ...init, downloads: new Downloads(init), unfinished: new Map(), receivers: new Set() }
}
