import type { PinnerLimits } from './limits.ts'
import type { Address, NetworkOptions, NodeOptions } from '../app/ipfs-options.ts'
import type { IpfsNode } from '../network/ipfs-node.ts'
import type { EventEmitter } from 'eventemitter3'

export interface PinnerOptions extends NetworkOptions {
  /** How long a collaboration stays loaded with nothing happening. Default 60000. */
  collaborationInactivityTimeoutMS?: number
  /** The same, as older programs spell it. */
  collaborationInnactivityTimeoutMS?: number
  /** The addresses of pinners, all of whose collaborations this one is to hold too. Each must trust this one. */
  follow?: Address | readonly Address[]
  /** The peer ids of the pinners that may follow this one. They can fetch all that it holds, still encrypted. */
  trust?: string | readonly string[]
  limits?: Partial<PinnerLimits>
}

export interface RelayOptions {
  ipfs?: NodeOptions
  limits?: Partial<Pick<PinnerLimits, 'maxConnections'>>
}

/** Anyone can choose a collaboration's name. Treat it as untrusted text. */
export interface CollaborationName {
  /** 64 hex digits. */
  readonly id: string
  readonly name: string
}

export interface PinnedCollaboration extends CollaborationName {
  readonly bytes: number
  readonly updatedAt: Date
  /** Whether it is loaded. */
  readonly active: boolean
  /** The peers linked to it now. */
  readonly peers: string[]
}

export interface PinnerStatus {
  /** Stored ones, idle or not. */
  readonly collaborations: number
  readonly activeCollaborations: number
  readonly bytes: number
  /** The connected peers. */
  readonly peers: string[]
  /** Records that have reached the disk since the pinner started, on their own or in a snapshot. */
  readonly recordsStored: number
  readonly limits: PinnerLimits
  /** How often each limit has turned something away since the pinner started. */
  readonly refusals: Record<keyof PinnerLimits, number>
  /** `upToDate` once it has been through all that the other holds and had room for it, for as long as it stays connected. */
  readonly following: Array<{ address: string, upToDate: boolean }>
}

export interface RelayEvents {
  error: [error: Error]
}

export interface PinnerEvents extends RelayEvents {
  'collaboration started': [collaboration: CollaborationName]
  'collaboration stopped': [collaboration: CollaborationName]
}

interface Server {
  /** The embedded Helia node, once started. */
  readonly ipfs: IpfsNode
  start(): Promise<void>
  stop(): Promise<void>
  /** Starts it if needed. */
  peerId(): Promise<string>
}

export interface Relay extends Server, EventEmitter<RelayEvents> {}

export interface Pinner extends Server, EventEmitter<PinnerEvents> {
  /** The app's name. */
  readonly name: string
  /** Throws `StoppedError` unless it is running, as do the two methods below. */
  status(): PinnerStatus
  /** The stored collaborations, in order of id. */
  collaborations(): AsyncIterable<PinnedCollaboration>
  /** Deletes a collaboration, and resolves to whether there was one. A member that has it will pin it again. */
  remove(id: string): Promise<boolean>
}
