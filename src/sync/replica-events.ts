import type { Closing } from '../log/closing.ts'
import type { Version } from '../log/version.ts'
import type { TransferProgress } from './links/catch-up.ts'
import type { Link } from './links/link.ts'
import type { Signal } from './signals/signal.ts'

export interface ReplicaEvents {
  'members changed': []
  /** A member is new, or has opened the collaboration anew. `isInRoom` if a hub gives it the others' latest states. */
  'member arrived': [isInRoom: boolean]
  /** Who pushes to whom may have changed. */
  'roles changed': []
  progress: [progress: TransferProgress]
  signal: [signal: Signal]
  /** A pinner has come or gone, or has said what it holds or will not take. */
  'pinners changed': []
  /** A pinner has turned something away. */
  limited: []
  'synced changed': []
  /** More is known of what a member has. */
  acknowledged: [link: Link]
  /** A member in a room has answered `rooms.receipts.ask()`. */
  receipt: [peer: string, version: Version]
  received: [link: Link]
  /** The owner has closed this log. The signature has been checked. */
  closing: [closing: Closing]
}
