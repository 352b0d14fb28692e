import { PeerBaseApp } from './app/app.ts'
import { OpenCollaboration } from './collaboration/collaboration.ts'
import { collaborationTypes } from './crdt/custom/collaboration-types.ts'
import { keys } from './keys/keys.ts'
import { generateRandomName } from './keys/random-name.ts'
import * as errors from './public-errors.ts'
import type { AppOptions } from './app/options.ts'
import type { App, Collaboration } from './app/types.ts'
import { createPinner, createRelay } from '#servers'

export type { IdentityProof } from './app/identity-options.ts'
export type { Address, IpfsOptions } from './app/ipfs-options.ts'
export type { AppOptions } from './app/options.ts'
export type { PeerInfo } from './app/peer-events.ts'
export type { App, AppEvents, Collaboration } from './app/types.ts'
export type { AddAttachmentOptions, AttachmentRef, Attachments } from './collaboration/blobs/attachments.ts'
export type { ExportOptions } from './collaboration/blobs/backup.ts'
export type { RemoveUnusedOptions } from './collaboration/blobs/unused.ts'
export type { FetchOptions, TransferOptions } from './collaboration/blobs/blobs.ts'
export type { CollaborationEvents } from './collaboration/collaboration.ts'
export type { Gossip, GossipEvents } from './collaboration/signals/gossip.ts'
export type { Checkpoint } from './collaboration/blobs/history.ts'
export type { Access, KnownIdentity } from './collaboration/signals/identities.ts'
export type { CollaborationOptions } from './collaboration/options.ts'
export type { Presence, PresenceEvents } from './collaboration/signals/presence.ts'
export type { Replication, ReplicationClock, ReplicationEvents, WhenPinnedOptions } from './collaboration/replication.ts'
export type { RotateKeysOptions } from './collaboration/rotation/rotation.ts'
export type { ChangeOrigin, Shared, SharedEvents, TypeName } from './collaboration/shared.ts'
export type { PeerStats, Stats, StatsEvents } from './collaboration/signals/stats.ts'
export type { SyncStatus } from './collaboration/status.ts'
export type { UndoManager, UndoManagerEvents, UndoOptions } from './collaboration/undo/undoing.ts'
export type { AbortOptions } from './collaboration/waiters.ts'
export type { TypeOptions } from './crdt/crdt.ts'
export type { JoinContext, PluginContext, PluginInstance, TypeDefinition, TypeFactory, TypePlugin, ValueCache } from './crdt/custom/definitions.ts'
export type { LogEntry } from './crdt/log/log.ts'
export type { LogRange } from './crdt/log/range.ts'
export type { AuthorSpan } from './crdt/sequence/authorship.ts'
export type { CollaborationTypes } from './crdt/types.ts'
export type { ByteSource, ByteStream } from './encoding/streams.ts'
export type { InvalidKeysReason, PinServiceReason } from './errors.ts'
export type { Identity } from './keys/identity.ts'
export type { Key, Keys } from './keys/keys.ts'
export type { SymmetricalKey, SymmetricalKeyOptions } from './keys/symmetrical.ts'
export type { ConnectionStatus } from './network/connection-status.ts'
export type { IceServer } from './network/host.ts'
export type { IpfsNode } from './network/ipfs-node.ts'
export type { PinnerLimits } from './pinner/limits.ts'
export type { PinnedCollaboration, Pinner, PinnerEvents, PinnerOptions, PinnerStatus, PinServiceOptions, PinServiceStatus, Relay, RelayEvents, RelayOptions } from './pinner/types.ts'
export type { RepoStores } from './store/repo.ts'
export type { StoreStrategyName } from './store/saver.ts'
export type { TransferProgress } from './sync/catch-up.ts'
export * from './public-errors.ts'

function isCollaboration (value: unknown): value is Collaboration {
  return value instanceof OpenCollaboration
}

/** Makes an app. Nothing is opened or contacted until it starts. */
function createApp (appName: string, options?: AppOptions): App {
  return new PeerBaseApp(appName, options)
}

// `require` gives the function itself, so every named export is also a property of it.
const PeerBase = Object.assign(createApp, errors, { keys, collaborationTypes, createPinner, createRelay, generateRandomName, isCollaboration, PeerBase: createApp })

export { collaborationTypes, createPinner, createRelay, generateRandomName, isCollaboration, keys, PeerBase, PeerBase as default, PeerBase as 'module.exports' }
