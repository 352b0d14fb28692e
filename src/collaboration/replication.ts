import { EventEmitter } from 'eventemitter3'
import { StoppedError } from '../errors.ts'
import { seqOf } from '../log/version.ts'
import { OptionReader } from '../options.ts'
import { Timer } from '../time/timer.ts'
import { missingError } from './blobs/blobs.ts'
import { checkCallOptions } from './call-options.ts'
import { Progress } from './progress.ts'
import { readSignal, Waiters } from './waiters.ts'
import type { Blobs } from './blobs/blobs.ts'
import type { EventQueue } from './event-queue.ts'
import type { Succession } from './rotation/succession.ts'
import type { AbortOptions } from './waiters.ts'
import type { PinnerLimitError } from '../errors.ts'
import type { BlobId } from '../log/holds.ts'
import type { Log } from '../log/log.ts'
import type { Version } from '../log/version.ts'
import type { Link } from '../sync/link.ts'

/** For each writer id, how many of its records are included. */
export type ReplicationClock = Record<string, number>

type Goal = Pick<Log, 'version' | 'frontier'>

type Step = [peerId: string, clock: ReplicationClock]

export interface ReplicationEvents {
  /** This replica's changes have started going to a member. */
  replicating: Step
  /** The member has them. */
  replicated: Step
  /** A peer's changes have started arriving. */
  receiving: Step
  /** They are saved here. */
  received: Step
  /** Changes have started going to a trusted pinner. */
  pinning: Step
  /** The pinner has them on disk. */
  pinned: Step
  'pinner joined': [peerId: string]
  'pinner left': [peerId: string]
}

export interface WhenPinnedOptions extends AbortOptions {
  /** Default 1. */
  count?: number
}

export interface Replication extends EventEmitter<ReplicationEvents> {
  /** The peer ids of the pinners that are in the collaboration now. An idle one is left by its pinners. */
  pinnerPeers(): Set<string>

  /** The number of connected, trusted pinners that are known to have stored the current state. */
  isCurrentStatePersistedOnPinner(): number

  /**
   * Pushes at once, and resolves when the state as of the call, with its attachments and checkpoints, is on `count` trusted pinners. It rejects
   * with `PinnerLimitError` if too many of those connected turn it away, and with `UnavailableError` if nobody has one of the attachments.
   */
  whenPinned(options?: WhenPinnedOptions): Promise<void>
}

export interface ReplicationInit {
  readonly strict?: boolean
  readonly succession: Succession
  readonly events: EventQueue
  readonly blobs: Blobs
  /** The pinners in the collaboration have changed. */
  membersChanged(): void
}

/** Follows how far changes have got. A root and its subs share one. */
export class ReplicationTracker extends EventEmitter<ReplicationEvents> implements Replication {
  readonly #init: ReplicationInit
  readonly #sending: Progress
  readonly #receiving: Progress
  readonly #pinning: Progress
  readonly #waiting = new Map<Waiters, { goal: Goal, count: number }>()
  readonly #greeted = new WeakSet<Link>()
  readonly #blobCheck: Timer
  #pinnerPeers = new Set<string>()
  #isCheckingBlobs = false
  #stopped = false

  constructor (init: ReplicationInit) {
    super()
    const { succession } = init
    const progress = (began: keyof ReplicationEvents, ended: keyof ReplicationEvents): Progress =>
      new Progress(() => succession.session.log.frontier, peer => { this.#fire(began, peer, succession.session.log.version) }, (peer, version) => { this.#fire(ended, peer, version) })
    this.#init = init
    this.#blobCheck = new Timer(succession.init.clock, () => { void this.#checkBlobs() })
    this.#sending = progress('replicating', 'replicated')
    this.#receiving = progress('receiving', 'received')
    this.#pinning = progress('pinning', 'pinned')
    succession
      .on('switched', () => {
        for (const transfers of [this.#sending, this.#pinning]) {
          transfers.peers.forEach(peer => { transfers.abandon(peer) })
        }
        this.#pinnersChanged()
      })
      .on('pinners changed', () => { this.#pinnersChanged() })
      .on('acknowledged', link => { this.#acknowledged(link) })
      .on('members changed', () => {
        const members = new Set(this.#sending.peers.length > 0 ? succession.session.replica.members() : [])
        this.#sending.peers.filter(peer => !members.has(peer)).forEach(peer => { this.#sending.abandon(peer) })
      })
      .on('received', ({ peer }) => {
        this.#receiving.begin(peer)
        const { store, log } = succession.session
        if (store === undefined) {
          this.#receiving.reached(peer, log.version)
        }
        this.#pinnersChanged()
      })
  }

  pinnerPeers (): Set<string> {
    return new Set(this.#pinnerPeers)
  }

  isCurrentStatePersistedOnPinner (): number {
    const { document, extent } = this.#init.succession
    return document.hasUnlogged ? 0 : this.#holders(extent)
  }

  async whenPinned (options?: WhenPinnedOptions): Promise<void> {
    checkCallOptions(this.#init, 'whenPinned', options)
    const { succession } = this.#init
    const count = new OptionReader(options).number('count', 1, 'a whole number from 1 up', value => value >= 1 && Number.isInteger(value))
    // The caller may be inside a transaction, which has ended by the next turn.
    await Promise.resolve()
    const signal = readSignal(options)
    if (this.#stopped) {
      throw stoppedError()
    }
    succession.checkNotRevoked()
    succession.session.pushToPinners()
    succession.document.checkNoneHeldBack()
    succession.session.checkCarried()
    const waiters = new Waiters()
    const settled = waiters.wait(signal)
    const { version, frontier } = succession.extent
    this.#waiting.set(waiters, { goal: { version: new Map(version), frontier: new Map(frontier) }, count })
    this.#pinnersChanged()
    await settled.finally(() => this.#waiting.delete(waiters))
  }

  /** To be called when local changes have been pushed. */
  pushed (): void {
    for (const link of this.#init.succession.session.replica.openLinks.filter(link => !link.toPinner)) {
      this.#sending.begin(link.peer, link.peerVersion)
    }
    this.#pinnersChanged()
  }

  saved (version: Version): void {
    this.#receiving.peers.forEach(peer => { this.#receiving.reached(peer, version) })
  }

  stopped (): void {
    this.#stopped = true
    this.#blobCheck.stop()
    this.#pinnerPeers = new Set()
    this.fail(stoppedError())
  }

  /** For when what the callers of `whenPinned` wait for can no longer happen. */
  fail (error: Error): void {
    this.#waiting.forEach((_, waiters) => { waiters.settle(error) })
  }

  get #trusted (): string[] {
    return this.#init.succession.session.replica.pinners.trusted
  }

  #holders (goal: Goal): number {
    const { session, signposts, leftovers } = this.#init.succession
    return leftovers.lacksEverything ? 0 : this.#trusted.filter(peer => session.replica.pinners.keeps(peer, goal) && signposts.areOn(peer)).length
  }

  #refusalOf (peer: string, goal: Goal): PinnerLimitError | undefined {
    const { session: { replica: { pinners } }, signposts } = this.#init.succession
    if (pinners.keeps(peer, goal)) {
      return signposts.refusalBy(peer)
    }
    return pinners.refusalBy(peer) ?? (pinners.holds(peer, goal.frontier) ? pinners.blobRefusalBy(peer) : undefined)
  }

  #acknowledged (link: Link): void {
    this.#sending.reached(link.peer, link.peerVersion)
    // What a member lacks when it links includes whatever was written here while it was away.
    if (!this.#greeted.has(link)) {
      this.#greeted.add(link)
      this.#sending.begin(link.peer, link.peerVersion)
    }
    this.#init.events.flush()
  }

  #pinnersChanged (): void {
    const { pinners } = this.#init.succession.session.replica
    const trusted = this.#trusted
    this.#updatePinnerPeers()
    this.#pinning.peers.filter(peer => !trusted.includes(peer)).forEach(peer => { this.#pinning.abandon(peer) })
    for (const peer of trusted) {
      const stored = pinners.storedBy(peer)
      if (stored !== undefined) {
        if (pinners.keeps(peer, { version: stored, frontier: new Map() })) {
          this.#pinning.reached(peer, stored)
        }
        this.#pinning.begin(peer, stored)
      }
    }
    for (const [waiters, { goal, count }] of this.#waiting) {
      const refusals = trusted.flatMap(peer => this.#refusalOf(peer, goal) ?? [])
      if (this.#holders(goal) >= count) {
        waiters.settle()
      } else if (refusals.length > 0 && trusted.length - refusals.length < count) {
        waiters.settle(refusals[0])
      } else if (trusted.some(peer => pinners.lackedBy(peer).size > 0)) {
        this.#blobCheck.start(this.#init.succession.init.settings.receiveTimeoutMS)
      }
    }
    this.#init.events.flush()
  }

  /** For each writer, the blobs of its first record that a pinner lacks a blob of. */
  #blobsAwaited (goal: Goal): BlobId[] {
    const { blobs, succession: { session: { replica: { pinners } } } } = this.#init
    return [...blobs.holds].filter(([, { writer, seq }]) => seq <= seqOf(goal.version, writer) && this.#trusted.some(peer => pinners.lackedBy(peer).get(writer) === seq)).map(([blob]) => blob)
  }

  // A pinner waits for ever for a blob that nobody has, and the callers of `whenPinned` must not.
  async #checkBlobs (): Promise<void> {
    const { blobs, succession } = this.#init
    if (this.#isCheckingBlobs || this.#waiting.size === 0) {
      return
    }
    this.#isCheckingBlobs = true
    const missing = await blobs.supply(this.#blobsAwaited(succession.extent)).catch((): BlobId[] => [])
    this.#isCheckingBlobs = false
    for (const [waiters, { goal }] of this.#waiting) {
      const awaited = this.#blobsAwaited(goal).filter(blob => missing.includes(blob))
      if (awaited.length > 0) {
        waiters.settle(missingError(awaited, 'so no pinner can store them'))
      }
    }
    if (!this.#stopped) {
      this.#pinnersChanged()
    }
  }

  #updatePinnerPeers (): void {
    const before = this.#pinnerPeers
    const now = this.#pinnerPeers = new Set(this.#init.succession.session.replica.openLinks.filter(link => link.toPinner).map(link => link.peer))
    const left = [...before].filter(peer => !now.has(peer))
    const joined = [...now].filter(peer => !before.has(peer))
    left.forEach(peer => { this.#init.events.add(this, 'pinner left', peer) })
    joined.forEach(peer => { this.#init.events.add(this, 'pinner joined', peer) })
    if (left.length + joined.length > 0) {
      this.#init.membersChanged()
    }
  }

  #fire (event: keyof ReplicationEvents, peer: string, version: Version): void {
    if (this.listenerCount(event) > 0) {
      this.#init.events.add(this, event, peer, Object.fromEntries(version))
    }
  }
}

function stoppedError (): StoppedError {
  return new StoppedError('The collaboration was stopped before its state was pinned')
}
