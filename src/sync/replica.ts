import { EventEmitter } from 'eventemitter3'
import { Membership } from '../membership/membership.ts'
import { Downloads } from './downloads.ts'
import { Links } from './links.ts'
import type { Link } from './link.ts'
import type { Endpoint, Network } from './network.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Log } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'
import type { GossipOptions } from '../membership/membership.ts'
import type { Clock } from '../time/clock.ts'

export const HANDOVER_TIMEOUT_MS = 5000
const HANDOVER_POLL_MS = 10

export interface ReplicaOptions extends GossipOptions {
  readonly debounceResetConnectionsMS: number
  readonly debouncePushToPinnerMS: number
  readonly receiveTimeoutMS: number
}

export interface ReplicaInit {
  readonly log: Log
  readonly verifier: Verifier
  /** The member key's signature of this peer's id. A replica without one is a pinner. */
  readonly proof: Uint8Array | undefined
  readonly network: Network
  readonly clock: Clock
  readonly options: ReplicaOptions
  /** For what a member sent and was refused. Replication goes on. */
  report(error: Error): void
}

export interface ReplicaEvents {
  'members changed': []
  synced: []
}

/** Replicates a log among a collaboration's members, from the moment it is made. It never sees plaintext. */
export class Replica extends EventEmitter<ReplicaEvents> {
  readonly #init: ReplicaInit
  readonly #membership: Membership
  readonly #links: Links
  readonly #endpoint: Endpoint
  #synced = false
  #appending = false
  #stopped = false

  constructor (init: ReplicaInit) {
    super()
    const { log, verifier, proof, network, clock, options, report } = init
    const { receiveTimeoutMS, debouncePushToPinnerMS, debounceResetConnectionsMS } = options
    const membership = new Membership({
      self: network.peerId,
      proof,
      verifier,
      clock,
      options,
      addresses: () => network.addresses(),
      publish: (topic, bytes) => { this.#endpoint.publish(topic, bytes) },
      linked: () => this.#links.linkedPeers
    })
    const shared = { log, verifier, clock, receiveTimeoutMS, report }
    this.#init = init
    this.#membership = membership
    this.#links = new Links({
      self: network.peerId,
      isPinner: proof === undefined,
      debounceResetConnectionsMS,
      context: { ...shared, membership, debouncePushToPinnerMS, downloads: new Downloads(shared), unfinished: new Map(), receivers: new Set() },
      open: async (peer, addresses) => this.#endpoint.open(peer, addresses),
      caughtUp: () => { this.#caughtUp() },
      isolated: () => { this.#synced = false }
    })
    this.#endpoint = network.join(verifier.id, {
      published: (topic, peer, bytes) => { membership.receive(topic, peer, bytes).catch(report) },
      connected: peer => {
        membership.connected(peer)
        this.#links.retryNow(peer)
      },
      rollCalled: () => { membership.announce() },
      accepted: channel => { this.#links.accept(channel) }
    })
    membership.on('arrived', peer => { this.#links.retryNow(peer) })
    membership.on('changed', () => {
      this.#links.membersChanged()
      this.emit('members changed')
    })
    log.on('record', this.#onRecord).on('snapshot', this.#onSnapshot).on('advanced', this.#onAdvanced)
    membership.start()
  }

  /** Whether the log has caught up with another replica's since this one last had no link. */
  get synced (): boolean {
    return this.#synced
  }

  peers (): Set<string> {
    const others = this.#stopped ? [] : this.#membership.table.present
    return new Set([this.#init.network.peerId, ...others.map(member => member.peer)])
  }

  pushedTo (): string[] {
    return this.#links.all.filter(link => link.opened && link.pushing).map(link => link.peer)
  }

  pulledFrom (): string[] {
    return this.#links.all.filter(link => link.opened && link.peerPushing).map(link => link.peer)
  }

  /** Adds one of this replica's own records. It goes out with the next `push`. */
  append (record: LogRecord): void {
    this.#appending = true
    try {
      this.#init.log.addRecords([record])
    } finally {
      this.#appending = false
    }
  }

  push (): void {
    this.#links.all.forEach(link => { link.push() })
  }

  /** Gives the linked peers all that they lack. Resolves when they have it, or at the time limit. */
  async handOver (): Promise<void> {
    const { log, clock } = this.#init
    const goal = new Map(log.frontier)
    const served = new Set<Link>()
    const isPresent = ({ peer }: Link): boolean => this.#membership.table.get(peer)?.status === 'present'
    for (let waitedMS = 0; goal.size > 0 && waitedMS < HANDOVER_TIMEOUT_MS; waitedMS += HANDOVER_POLL_MS) {
      const open = this.#links.all.filter(link => link.opened)
      for (const link of open.filter(link => !served.has(link))) {
        served.add(link)
        link.sender.handOver()
      }
      // Until somebody has it all, a link that broke or has yet to be made is worth waiting for.
      const isSafe = [...served].some(link => link.peerHas(goal))
      if (open.every(link => link.peerHas(goal)) && (isSafe || !([...served].some(isPresent) || this.#endpoint.expectsMembers()))) {
        return
      }
      await new Promise<void>(resolve => clock.after(HANDOVER_POLL_MS, resolve))
    }
  }

  stop (): void {
    this.#init.log.off('record', this.#onRecord).off('snapshot', this.#onSnapshot).off('advanced', this.#onAdvanced)
    this.#links.stop(this.#membership.stop())
    this.#endpoint.leave()
    this.#stopped = true
    this.#synced = false
  }

  #caughtUp (): void {
    if (!this.#synced) {
      this.#synced = true
      this.emit('synced')
    }
  }

  readonly #onRecord = ({ writer }: LogRecord): void => {
    this.#links.all.forEach(link => { link.sender.logAdvanced(writer) })
  }

  readonly #onSnapshot = ({ version }: Snapshot): void => {
    for (const link of this.#links.all) {
      version.forEach((_, writer) => { link.sender.logAdvanced(writer) })
      link.sender.snapshotsChanged()
    }
    // The log is in the middle of adding the snapshot, and catching up calls the app's listeners.
    queueMicrotask(() => { this.push() })
  }

  readonly #onAdvanced = (): void => {
    if (!this.#appending) {
      this.push()
    }
  }
}
