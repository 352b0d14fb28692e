import type { PeerEvents } from './peer-events.ts'
import type { Attachments } from '../collaboration/blobs/attachments.ts'
import type { ExportOptions } from '../collaboration/blobs/backup.ts'
import type { TransferOptions } from '../collaboration/blobs/blobs.ts'
import type { Checkpoint } from '../collaboration/blobs/history.ts'
import type { CollaborationEvents } from '../collaboration/collaboration.ts'
import type { CollaborationOptions } from '../collaboration/options.ts'
import type { Replication } from '../collaboration/replication.ts'
import type { RotateKeysOptions } from '../collaboration/rotation/rotation.ts'
import type { Shared, TypeName } from '../collaboration/shared.ts'
import type { Gossip } from '../collaboration/signals/gossip.ts'
import type { Access, KnownIdentity } from '../collaboration/signals/identities.ts'
import type { Presence } from '../collaboration/signals/presence.ts'
import type { Stats } from '../collaboration/signals/stats.ts'
import type { SyncStatus } from '../collaboration/status.ts'
import type { UndoManager, UndoOptions } from '../collaboration/undo/undoing.ts'
import type { AbortOptions } from '../collaboration/waiters.ts'
import type { TypeOptions } from '../crdt/crdt.ts'
import type { CollaborationTypes } from '../crdt/types.ts'
import type { ByteSource, ByteStream } from '../encoding/streams.ts'
import type { Identity } from '../keys/identity.ts'
import type { Keys } from '../keys/keys.ts'
import type { ConnectionStatus } from '../network/connection-status.ts'
import type { IpfsNode } from '../network/ipfs-node.ts'
import type { EventEmitter } from 'eventemitter3'

export interface AppEvents extends PeerEvents {
  /** `connections()` has changed. */
  'connections changed': [connections: readonly ConnectionStatus[]]
  /** The app's own errors, and those of any collaboration that has no `error` listener. */
  error: [error: Error]
}

export interface App extends EventEmitter<AppEvents> {
  readonly name: string

  /** The embedded Helia node. Reading it before the first `start()` has resolved throws `StoppedError`. */
  readonly ipfs: IpfsNode

  /** Who this app acts for. Unless the option gave it, reading it before the first `start()` throws `StoppedError`. */
  readonly identity: Identity

  /**
   * What has become of each relay and bootstrap address that the options name, and so why the app is offline.
   * Empty while it is not running. The identical array until it changes.
   */
  connections(): readonly ConnectionStatus[]

  /** About how many peers run this app, this one included. 0 while it is not running. */
  peerCountGuess(): number

  /** Another name for `peerCountGuess`. */
  peerCountEstimate(): number

  /** Opens the repo and starts listening. It does not wait for any other peer. */
  start(): Promise<void>

  /** Stops every collaboration, then the node, and closes the repo. The app can be started again. */
  stop(): Promise<void>

  /**
   * Resolves once the local copy is loaded, without waiting for the network. Starts the app if needed.
   * The same name and keys give the same object.
   */
  collaborate<Type extends TypeName, Element = unknown>(name: string, type: Type, options?: CollaborationOptions): Promise<Collaboration<Type, Element>>
}

export interface Collaboration<Type extends TypeName = TypeName, Element = unknown> extends EventEmitter<CollaborationEvents> {
  readonly name: string
  readonly app: App
  readonly type: Type
  /** True from the moment that it begins to stop, which is before the event `stopped`. */
  readonly stopping: boolean
  readonly shared: Shared<Type, Element>
  /** Whether changes are refused: the keys are read-only, or access has been revoked. */
  readonly readOnly: boolean
  /** What this replica can do under the current keys. */
  readonly access: Access
  /** The latest keys that this replica has. Undefined for a public collaboration. */
  readonly keys: Keys | undefined
  /** How far changes have got: to members, to the disk here, and to pinners. */
  readonly replication: Replication
  /** What each member is doing now. To type the states, cast it to `Presence<State>`. */
  readonly presence: Presence
  /** The links and traffic of every member. They cost nothing while nobody listens. */
  readonly stats: Stats
  /** Files that are kept beside the document, and fetched when they are asked for. */
  readonly attachments: Attachments

  /** A private channel among the members who are online, readers included. The same name gives the same channel. */
  gossip<Message = unknown>(name: string): Promise<Gossip<Message>>

  /** The peer ids of the members, with this peer and any pinners. */
  peers(): Set<string>

  /** The identities that this replica has seen, readers included, its own first. The identical array until it changes. */
  identities(): readonly KnownIdentity[]

  /** For the owner: puts the document, with its subs, under new keys that only the kept identities get. */
  rotateKeys(options: RotateKeysOptions): Promise<Required<Keys>>

  /** Where the current state is. The identical object until that changes. */
  status(): SyncStatus

  /** How many peers this one pushes to. */
  outboundConnectionCount(): number

  /** How many peers push to this one. */
  inboundConnectionCount(): number

  /**
   * A collaboration inside this one, with a type of its own. It is saved and synced with the root, and in
   * causal order with it. `type` may be left out once the sub has been opened here, or written by anyone.
   */
  sub<SubType extends TypeName, SubElement = unknown>(name: string, type?: SubType, options?: TypeOptions): Promise<Collaboration<SubType, SubElement>>

  /**
   * Runs `change`, and returns its result. What it does to the root and any subs reaches the others
   * together, and fires one `state changed`. If it throws, what it had done stays, and goes together too.
   */
  transact<Result>(change: () => Result): Result

  /** Undoes and redoes the changes that this replica makes from now on, here and in the subs below. */
  undoManager(options?: UndoOptions): UndoManager

  /** Resolves when this replica has caught up with the pinners and members within reach, and at once if it has already. */
  synced(options?: AbortOptions): Promise<void>

  /** Keeps the state of the root and all subs as it is now, until it is removed. */
  checkpoint(label?: string): Promise<Checkpoint>

  /** The checkpoints, oldest first. The identical array until it changes. */
  history(): readonly Checkpoint[]

  /** What `shared.value()` was here at a checkpoint, which is fetched if need be. */
  valueAt(checkpoint: Checkpoint | string, options?: TransferOptions): Promise<CollaborationTypes<Element>[Type]['value']>

  /** Lets a checkpoint go on every replica and pinner. Resolves to whether it was there. */
  removeCheckpoint(checkpoint: Checkpoint | string): Promise<boolean>

  /** A CAR file of the document as it is now, with its subs, checkpoints and attachments, still encrypted. Only on a root. */
  export(options?: ExportOptions): ByteStream

  /** Merges such a file in, and saves. One that is cut off or foreign changes nothing. Only on a root. */
  import(car: ByteSource, options?: AbortOptions): Promise<void>

  /** Stops, and deletes the local copy. Other replicas and pinners keep theirs. Only on a root. */
  drop(): Promise<void>

  /** Folds the log into a snapshot now, so that deleted content stops taking room here and on pinners. */
  compact(): Promise<void>

  /** Brings in the edits that a rotation left in a closed log, whoever made them. Resolves to whether there were any. */
  recover(options?: AbortOptions): Promise<boolean>

  /** Resolves when every change so far is in the repo. */
  save(): Promise<void>

  /**
   * Saves, hands unsent changes to connected peers, waiting at most five seconds for them, and leaves.
   * On a sub it saves and closes only that sub.
   */
  stop(): Promise<void>
}
