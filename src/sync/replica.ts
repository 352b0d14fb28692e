// Replicates a member's log with the other members and with pinners, from the moment that it is made. It joins membership,
// links, pinners and signals together, and never sees plaintext or a secret key.
//
// Everything that enters the log has been verified. A peer that breaks the protocol loses its link, and the rest go on.

import { EventEmitter } from 'eventemitter3'
import { toHex } from '../encoding/bytes.ts'
import { InvalidDataError, toError } from '../errors.ts'
import { randomBytes } from '../keys/primitives.ts'
import { covers } from '../log/version.ts'
import { Membership } from '../membership/membership.ts'
import { SESSION_BYTES } from '../membership/report.ts'
import { waitUntil } from '../time/clock.ts'
import { Throttle } from '../time/throttle.ts'
import { encodeNotice, isNotice, NO_CLOSING, NOTICE_INTERVAL_MS, readNotice } from './closed-logs/notice.ts'
import { CatchUp } from './links/catch-up.ts'
import { createLinkContext } from './links/link-context.ts'
import { Links } from './links/links.ts'
import { Traffic } from './links/traffic.ts'
import { encodePinnerIntroduction } from './pinners/pinner-introduction.ts'
import { Pinners } from './pinners/pinners.ts'
import { Signals } from './signals/signals.ts'
import { PEER_WAIT_MS, SyncState } from './sync-state.ts'
import type { TransferProgress } from './links/catch-up.ts'
import type { LinkTerms } from './links/link-context.ts'
import type { Link } from './links/link.ts'
import type { Endpoint, EndpointListener, Network } from './network.ts'
import type { Signal } from './signals/signal.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Closing } from '../log/closing.ts'
import type { Log } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Frontier } from '../log/version.ts'
import type { MembershipOptions } from '../membership/membership.ts'
import type { Clock } from '../time/clock.ts'

export interface ReplicaOptions extends MembershipOptions {
  readonly debounceResetConnectionsMS: number
  readonly debouncePushToPinnerMS: number
  readonly receiveTimeoutMS: number
}

export interface ReplicaInit {
  readonly log: Log
  readonly verifier: Verifier
  /** The member key's signature of this peer's id. */
  readonly proof: Uint8Array
  readonly network: Network
  readonly clock: Clock
  readonly options: ReplicaOptions
  /** Undefined to trust any pinner. */
  readonly trustedPinners?: ReadonlySet<string>
  /** For what a peer sent and was refused, and for what a pinner refused. Replication goes on. */
  report(error: Error): void
}

export interface ReplicaEvents {
  'members changed': []
  /** A member is new, or has opened the collaboration anew. */
  'member arrived': []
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
  received: [link: Link]
  /** The owner has closed this log. The signature has been checked. */
  closing: [closing: Closing]
}

export class Replica extends EventEmitter<ReplicaEvents> {
  readonly pinners: Pinners
  readonly signals: Signals
  readonly traffic = new Traffic()
  /** Names this opening of the collaboration among the members. */
  readonly session: string
  readonly #init: ReplicaInit
  readonly #membership: Membership
  readonly #links: Links
  readonly #endpoint: Endpoint
  readonly #catchUp = new CatchUp(progress => this.emit('progress', progress))
  readonly #enquiry: Throttle
  readonly #state: SyncState
  #appending = false
  #writer: string | undefined
  #stopped = false

  constructor (init: ReplicaInit) {
    super()
    const { log, verifier, proof, network, clock, options } = init
    this.#init = init
    this.session = toHex(randomBytes(SESSION_BYTES))
    this.#membership = new Membership({
      self: network.peerId,
      session: this.session,
      siblings: () => this.#endpoint.siblings(),
      proof,
      verifier,
      clock,
      options,
      addresses: () => network.addresses(),
      publish: (topic, bytes) => { this.#endpoint.publish(topic, bytes) },
      linked: () => this.#links.linkedMembers
    })
    this.signals = new Signals({ ...init, session: this.session, membership: this.#membership, deliver: signal => { this.#deliver(signal) } })
    this.pinners = new Pinners({
      ...init,
      changed: () => {
        this.#links.pinnersChanged()
        this.#linksChanged()
      },
      relink: peer => { this.#links.relink(peer) }
    })
    this.#enquiry = new Throttle(clock, NOTICE_INTERVAL_MS, () => { this.#endpoint.publish('app', encodeNotice({ hash: NO_CLOSING })) })
    this.#links = this.#createLinks()
    this.#endpoint = network.join(verifier.id, this.#createListener())
    this.#state = new SyncState({
      log,
      clock,
      links: this.#links,
      pinners: this.pinners,
      membership: this.#membership,
      endpoint: this.#endpoint,
      receiveTimeoutMS: options.receiveTimeoutMS,
      changed: () => { this.emit('synced changed') }
    })
    this.#membership.on('arrived', peer => {
      this.#links.retryNow(peer)
      // The table is in the middle of a change.
      queueMicrotask(() => this.emit('member arrived'))
    }).on('changed', () => {
      this.#links.membersChanged()
      this.emit('members changed')
    })
    log.on('snapshot', this.#onSnapshot).on('advanced', this.#onAdvanced)
    this.#membership.start()
    this.pinners.setConnected(this.#endpoint.pinners())
  }

  /** Whether the log has caught up with the replicas within reach since this one was last cut off. */
  get synced (): boolean {
    return this.#state.synced
  }

  get openLinks (): Link[] {
    return this.#links.open
  }

  /** The other members, without pinners. */
  members (): string[] {
    return this.#stopped ? [] : this.#membership.table.present.map(member => member.peer)
  }

  /** Adds one of this replica's own records. It goes out with the next `push`. */
  append (record: LogRecord): void {
    this.#appending = true
    this.#writer = record.writer
    try {
      this.#init.log.addRecords([record])
    } finally {
      this.#appending = false
    }
  }

  push (): void {
    this.#links.all.forEach(link => { link.push() })
  }

  /** Sends pinners what they lack, without waiting for the window or for an earlier refusal to lapse. */
  pushToPinners (): void {
    this.pinners.retryNow()
    this.openLinks.filter(link => link.toPinner).forEach(link => { link.sender.flush() })
  }

  /** Gives linked members and pinners all that they lack. Resolves when they have it, or at the time limit. */
  async handOver (): Promise<void> {
    const { log, clock } = this.#init
    const goal = new Map(log.frontier)
    const served = new Set<Link>()
    await waitUntil(clock, goal.size > 0 && !this.#stopped ? PEER_WAIT_MS : 0, () => {
      for (const link of this.openLinks.filter(link => !served.has(link))) {
        served.add(link)
        link.sender.sendEverything()
      }
      return this.#stopped || this.#isHandedOver(goal, [...served].filter(link => !link.toPinner))
    })
  }

  /** Waits for what the replicas within reach have. Resolves to false if the log is known to be left short. */
  async catchUp (signal?: AbortSignal): Promise<boolean> {
    return this.#state.catchUp(signal)
  }

  /** With `closing`, the linked members and pinners are told that first. */
  stop (closing?: Closing): void {
    if (this.#stopped) {
      return
    }
    this.openLinks.forEach(link => { link.sendClosing(closing) })
    this.#enquiry.stop()
    this.#init.log.off('snapshot', this.#onSnapshot).off('advanced', this.#onAdvanced)
    this.#stopped = true
    this.#state.stop()
    this.#links.stop(this.#membership.stop())
    this.pinners.stop()
    this.signals.stop()
    this.#endpoint.leave()
    this.emit('roles changed')
  }

  #isHandedOver (goal: Frontier, served: readonly Link[]): boolean {
    const { pinners } = this
    const has = (link: Link): boolean => covers(link.peerVersion, goal)
    if (this.openLinks.some(link => !link.toPinner && !has(link)) ||
      pinners.all.some(peer => (!pinners.holds(peer, goal) || pinners.awaitsBlobOf(peer, this.#writer)) && pinners.refusalBy(peer) === undefined)) {
      return false
    }
    // Until somebody has it all, a link that broke or has yet to be made is worth waiting for.
    const awaited = [...served.map(link => link.peer), ...this.#links.relinking]
    return served.some(has) || pinners.all.some(peer => pinners.holds(peer, goal)) ||
      !(awaited.some(peer => this.#membership.table.isPresent(peer)) || this.#endpoint.expectsMembers() || this.#endpoint.isConnecting())
  }

  #createLinks (): Links {
    const { log, verifier, network, clock, options, report } = this.#init
    return new Links({
      self: network.peerId,
      context: createLinkContext({ log, verifier, clock, receiveTimeoutMS: options.receiveTimeoutMS, traffic: this.traffic, report }),
      membership: this.#membership,
      pinners: this.pinners,
      debounceResetConnectionsMS: options.debounceResetConnectionsMS,
      open: async (peer, addresses) => this.#endpoint.open(peer, addresses),
      terms: (peer, dialled) => dialled && this.pinners.has(peer) ? this.#pinnerTerms(peer) : this.#memberTerms(peer, dialled),
      isWanting: () => log.version.size === 0 && !this.synced,
      rolesChanged: () => { this.emit('roles changed') },
      observer: {
        progressed: (remaining, total) => { this.#catchUp.advance(remaining, total) },
        supplied: link => { this.#state.heard(link) },
        opened: link => {
          this.#state.heard(link)
          if (link.toPinner) {
            // A pinner's other sources batch too, so it must not be left to wait for them.
            link.sender.sendEverything()
            this.#linksChanged()
          }
        },
        closed: () => { this.#linksChanged() },
        caughtUp: () => {
          if (!this.openLinks.some(link => link.catchingUp)) {
            this.#catchUp.finish()
          }
          this.#state.check()
        },
        acknowledged: link => {
          if (!link.toPinner) {
            this.emit('acknowledged', link)
          } else if (link.peerStored !== undefined) {
            this.pinners.setStored(link.peer, link.peerStored, link.peerLacking)
            this.emit('pinners changed')
          }
        },
        received: link => { this.emit('received', link) },
        closing: closing => { this.emit('closing', closing) },
        limited: (link, limit) => {
          this.pinners.limited(link.peer, limit)
          this.emit('limited')
          // A snapshot taken just now has it tried again first, so that nobody gives up on what is about to fit.
          queueMicrotask(() => this.emit('pinners changed'))
        }
      }
    })
  }

  #createListener (): EndpointListener {
    const membership = this.#membership
    return {
      published: (topic, peer, bytes) => {
        if (isNotice(bytes)) {
          void this.#noticed(bytes)
        } else if (this.pinners.has(peer)) {
          this.pinners.wake(peer)
        } else {
          membership.receive(topic, peer, bytes).catch(this.#init.report)
        }
      },
      connected: peer => {
        membership.connected(peer)
        this.#links.retryNow(peer)
      },
      rollCalled: () => { membership.announce() },
      pinnersChanged: () => { this.pinners.setConnected(this.#endpoint.pinners()) },
      accepted: channel => { this.#links.accept(channel) }
    }
  }

  async #noticed (bytes: Uint8Array): Promise<void> {
    const notice = await readNotice(bytes, this.#init.verifier)
    if (notice?.closing !== undefined) {
      this.emit('closing', notice.closing)
    } else if (notice !== undefined && notice.hash !== NO_CLOSING) {
      this.#enquiry.request()
    }
  }

  #memberTerms (peer: string, dialled: boolean): LinkTerms {
    const hear = async (report: Uint8Array): Promise<boolean> => this.#membership.receive('link', peer, report)
    const member = { signals: this.signals, welcome: (introduction: Uint8Array) => this.#membership.welcome(introduction) }
    return { dialled, introduction: () => this.#membership.introduction(), admit: hear, left: hear, member }
  }

  // A pinner proves nothing. It is sent only ciphertext, and all that it sends is verified.
  #pinnerTerms (peer: string): LinkTerms {
    const { verifier: { descriptor }, proof, options } = this.#init
    return {
      dialled: true,
      pinnerWindowMS: options.debouncePushToPinnerMS,
      introduction: () => encodePinnerIntroduction({ descriptor, proof }),
      admit: async () => true,
      left: () => { this.pinners.left(peer) }
    }
  }

  // The link that brought an unreadable signal only passed it on, so it is not closed for that.
  #deliver (signal: Signal): void {
    try {
      this.emit('signal', signal)
    } catch (cause) {
      this.#init.report(new InvalidDataError(`A ${signal.kind} signal from peer ${signal.peer} could not be read: ${toError(cause).message}`, { cause }))
    }
  }

  #linksChanged (): void {
    this.#state.check()
    this.emit('pinners changed')
  }

  // The log is in the middle of adding the snapshot, and what follows calls the app's listeners.
  readonly #onSnapshot = (): void => {
    queueMicrotask(() => {
      // A snapshot may be what brings the collaboration back under a pinner's limit.
      this.pinners.retryNow()
      this.pinners.wakeWilling()
      this.push()
    })
  }

  readonly #onAdvanced = (): void => {
    this.pinners.wakeWilling()
    if (!this.#appending) {
      this.push()
    }
  }
}
