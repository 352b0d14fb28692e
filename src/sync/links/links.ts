// Makes and keeps a member's links: those to its pinners, and those that the ring calls for.
//
// There is at most one link with each peer. A link that is still needed is dialled again when it breaks, with growing
// waits. Meanwhile the ring routes round that peer.

import { MAX_LINKS } from '../../limits.ts'
import { createLogger } from '../../logger.ts'
import { ringTargets } from '../../membership/ring.ts'
import { backoff } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { Link } from './link.ts'
import type { LinkContext, LinkObserver, LinkTerms } from './link-context.ts'
import type { Membership } from '../../membership/membership.ts'
import type { Channel, Endpoint, Route } from '../network.ts'
import type { Pinners } from '../pinners/pinners.ts'

const log = createLogger('links')

const LINGER_MS = 1000
const RELINK_MS = 100
const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 30_000
/** A link with a member that a hub serves is only a spare, so it is retried less often. */
const SPARE_RETRY_MS = { first: 2000, last: 600_000 }
/** With how many of its ring's members a browser in a room sets up WebRTC. */
const MAX_WEBRTC_TARGETS = 3

export interface LinksInit {
  readonly self: string
  readonly context: LinkContext
  readonly membership: Membership
  readonly pinners: Pinners
  readonly debounceResetConnectionsMS: number
  /** Hears of each link's events, after this class has dealt with them. */
  readonly observer: LinkObserver<Link>
  endpoint(): Pick<Endpoint, 'open' | 'routeTo'>
  /** Whether a hub carries all that goes between this replica and the member. No link with it is then made through a relay. */
  isServed(peer: string): boolean
  isSynced(): boolean
  /** Who pushes to whom may have changed. */
  rolesChanged(): void
  terms(peer: string, dialled: boolean): LinkTerms
}

interface Retry {
  readonly timer: Timer
  /** 0 while a link that broke is being made again. From 1 on, the ring routes round the peer. */
  failures: number
  /** Whether a hub served the peer at the last failure. */
  isSpare?: boolean
}

export class Links {
  readonly #init: LinksInit
  readonly #links = new Map<string, Link>()
  readonly #linkedMembers = new Set<string>()
  readonly #dialling = new Set<string>()
  readonly #retries = new Map<string, Retry>()
  /** How many times running each peer has broken the protocol. It gets no link until its retry is due. */
  readonly #faults = new Map<string, number>()
  readonly #observer: LinkObserver<Link>
  readonly #settle: Timer
  readonly #sweep: Timer
  #ring = new Set<string>()
  #stopped = false

  constructor (init: LinksInit) {
    this.#init = init
    this.#observer = {
      ...init.observer,
      opened: link => { this.#opened(link) },
      peerPushingChanged: () => {
        this.#sweepLater()
        init.rolesChanged()
      },
      closed: (link, faulty) => { this.#closed(link, faulty) }
    }
    this.#settle = new Timer(init.context.clock, () => { this.#arrange() })
    this.#sweep = new Timer(init.context.clock, () => { this.#closeUnused() })
  }

  /** Those still in their handshake too. */
  get all (): Link[] {
    return [...this.#links.values()]
  }

  get open (): Link[] {
    return this.all.filter(link => link.opened)
  }

  get linkedMembers (): ReadonlySet<string> {
    return this.#linkedMembers
  }

  /** Whether the ring calls for a link that is not open, with a member that no dial has failed to reach. */
  get awaitsMember (): boolean {
    return [...this.#chooseRing(peer => this.isReachable(peer))].some(peer => this.isReachable(peer) && !this.#linkedMembers.has(peer) && !this.#init.isServed(peer))
  }

  isReachable (peer: string): boolean {
    return (this.#retries.get(peer)?.failures ?? 0) === 0
  }

  /** The peers whose link broke and is being made again. */
  get relinking (): string[] {
    return [...this.#retries].filter(([, { failures }]) => failures === 0).map(([peer]) => peer)
  }

  /** A replica that has nothing yet links at once, since any new member may have the document. */
  membersChanged (): void {
    const { context, membership, isSynced, isServed, debounceResetConnectionsMS } = this.#init
    const isWanting = context.log.version.size === 0 && !isSynced()
    const { present } = membership.table
    if ((!isWanting && [...this.#ring].some(peer => this.#isUnderWay(peer))) || (present.length > 0 && present.every(({ peer }) => isServed(peer)))) {
      this.#settle.start(debounceResetConnectionsMS)
    } else {
      this.#arrange()
    }
  }

  pinnersChanged (): void {
    this.#linkTargets()
  }

  relink (peer: string): void {
    const link = this.#links.get(peer)
    if (link !== undefined) {
      link.close()
      this.#closed(link, false)
    }
    this.retryNow(peer)
  }

  /** Dials again without waiting, if the last attempt failed. */
  retryNow (peer: string): void {
    const timer = this.#retries.get(peer)?.timer
    if (timer?.waiting === true && !this.#faults.has(peer)) {
      timer.restart(0)
    }
  }

  accept (channel: Channel): void {
    const isShunned = this.#faults.has(channel.peer) && this.#retries.get(channel.peer)?.timer.waiting === true
    if (isShunned || !this.#makeRoom()) {
      channel.close()
    } else {
      this.#attach(channel, false)
    }
  }

  stop (farewell: Uint8Array): void {
    this.#stopped = true
    this.#settle.stop()
    this.#sweep.stop()
    this.#retries.forEach(retry => { retry.timer.stop() })
    this.all.forEach(link => { link.close(farewell) })
    this.#links.clear()
    this.#linkedMembers.clear()
  }

  #opened (link: Link): void {
    const wasRoutedRound = !this.isReachable(link.peer)
    this.#retries.get(link.peer)?.timer.stop()
    this.#retries.delete(link.peer)
    if (!link.toPinner) {
      this.#linkedMembers.add(link.peer)
      if (wasRoutedRound || !link.pushing) {
        this.membersChanged()
      }
    }
    this.#sweepLater()
    this.#init.observer.opened?.(link)
    this.#init.rolesChanged()
  }

  #closed (link: Link, faulty: boolean): void {
    const { peer } = link
    this.#forget(link)
    if (link.opened && !faulty) {
      this.#faults.delete(peer)
      this.#scheduleRetry(peer, 0)
    } else if (link.opened) {
      this.#faults.set(peer, (this.#faults.get(peer) ?? 0) + 1)
      this.#failed(peer)
    } else if (link.dialled || this.#isTarget(peer) || this.#retries.has(peer)) {
      this.#failed(peer)
    }
    this.#init.observer.closed(link, faulty)
    this.#init.rolesChanged()
  }

  // Anyone can start a handshake, so those must not keep a member out.
  #makeRoom (): boolean {
    const unproven = this.#links.size < MAX_LINKS ? undefined : this.all.find(link => !link.opened && !link.dialled)
    if (unproven !== undefined) {
      unproven.close()
      this.#closed(unproven, false)
    }
    return this.#links.size < MAX_LINKS
  }

  #isTarget (peer: string): boolean {
    return this.#ring.has(peer) || this.#init.pinners.awake.includes(peer)
  }

  #isUnderWay (peer: string): boolean {
    return this.#links.has(peer) || this.#dialling.has(peer)
  }

  #chooseRing (isReachable: (peer: string) => boolean): Set<string> {
    const { membership, isServed, isSynced } = this.#init
    // No other member stands in for one that a hub serves, so that a room of browsers does not try each of its members.
    const ring = ringTargets(membership.table.present.map(member => member.peer), peer => isServed(peer) || isReachable(peer))
    return new Set([...ring].filter((peer, place) => {
      const route = this.#routeTo(peer)
      return !isServed(peer) || (this.#links.get(peer)?.relayed !== true && (route === 'direct' || (route === 'webrtc' && place < MAX_WEBRTC_TARGETS && isSynced())))
    }))
  }

  /** Undefined for a member that no hub serves, which is reached in any way. */
  #routeTo (peer: string): Route | undefined {
    const { membership, endpoint, isServed } = this.#init
    return isServed(peer) ? endpoint().routeTo(peer, membership.table.get(peer)?.addresses ?? []) : undefined
  }

  #arrange (): void {
    this.#settle.cancel()
    // A failure to reach a member directly says nothing of the ways that are open once no hub serves it.
    for (const [peer, { timer }] of [...this.#retries].filter(([peer, { isSpare }]) => isSpare === true && !this.#init.isServed(peer) && !this.#faults.has(peer))) {
      timer.stop()
      this.#retries.delete(peer)
    }
    this.#ring = this.#chooseRing(peer => this.isReachable(peer))
    this.#linkTargets()
  }

  #linkTargets (): void {
    if (this.#stopped) {
      return
    }
    this.all.forEach(link => { link.setPushing(this.#isTarget(link.peer)) })
    this.#sweepLater()
    for (const peer of [...this.#ring, ...this.#init.pinners.awake]) {
      if (!this.#retries.has(peer)) {
        this.#dial(peer)
      }
    }
    this.#init.rolesChanged()
  }

  get #unused (): Link[] {
    return this.all.filter(link => link.opened && !link.pushing && !link.peerPushing)
  }

  // An unused link lingers, because its peer may be about to push, and its replacement to open.
  #sweepLater (): void {
    if (this.#unused.length > 0) {
      this.#sweep.restart(this.#init.debounceResetConnectionsMS + LINGER_MS)
    }
  }

  #closeUnused (): void {
    for (const link of this.#unused) {
      link.close()
      this.#closed(link, false)
    }
  }

  #dial (peer: string): void {
    const { membership, endpoint, isServed } = this.#init
    const route = this.#routeTo(peer)
    if (this.#isUnderWay(peer) || (isServed(peer) && route === undefined)) {
      return
    }
    this.#dialling.add(peer)
    endpoint().open(peer, membership.table.get(peer)?.addresses ?? [], route).then(channel => {
      this.#dialling.delete(peer)
      this.#attach(channel, true)
    }, (error: unknown) => {
      log('could not reach %s: %o', peer, error)
      this.#dialling.delete(peer)
      if (!this.#links.has(peer)) {
        this.#failed(peer)
      }
    })
  }

  #attach (channel: Channel, dialled: boolean): void {
    const { peer } = channel
    const existing = this.#links.get(peer)
    // When two peers dial each other at once, both keep the link that the lower id made. A peer that
    // dials although a link is open has lost its end of that one.
    const keepExisting = existing !== undefined && (dialled || (existing.dialled && !existing.opened && this.#init.self < peer))
    if (this.#stopped || keepExisting) {
      channel.close()
      return
    }
    if (existing !== undefined) {
      existing.close()
      this.#forget(existing)
    }
    const link = new Link(channel, this.#init.terms(peer, dialled), this.#init.context, this.#observer)
    this.#links.set(peer, link)
    link.setPushing(this.#isTarget(peer))
    if (dialled) {
      link.greet()
    }
  }

  #forget ({ peer }: Link): void {
    this.#links.delete(peer)
    this.#linkedMembers.delete(peer)
  }

  #failed (peer: string): void {
    const failures = this.#retries.get(peer)?.failures
    if (failures === 0) {
      this.#init.membership.suspect(peer)
    }
    this.#scheduleRetry(peer, Math.max((failures ?? 0) + 1, this.#faults.get(peer) ?? 0))
    if (this.#ring.has(peer)) {
      this.#arrange()
    }
  }

  #scheduleRetry (peer: string, failures: number): void {
    if (this.#stopped) {
      return
    }
    const { clock } = this.#init.context
    const retry = this.#retries.get(peer) ?? { timer: new Timer(clock, () => { this.#retry(peer) }), failures }
    retry.failures = failures
    retry.isSpare = this.#init.isServed(peer)
    const { first, last } = this.#init.isServed(peer) ? SPARE_RETRY_MS : { first: FIRST_RETRY_MS, last: LAST_RETRY_MS }
    retry.timer.restart(failures === 0 ? backoff(clock, 1, RELINK_MS, RELINK_MS) : backoff(clock, failures, first, last))
    this.#retries.set(peer, retry)
  }

  // A lost member may be across a partition, and nothing else would show when that has healed.
  #retry (peer: string): void {
    const isLost = this.#init.membership.table.get(peer)?.status === 'lost'
    const isInRing = this.#chooseRing(other => other === peer || this.isReachable(other)).has(peer)
    if (isLost || isInRing || this.#init.pinners.awake.includes(peer)) {
      this.#dial(peer)
    } else {
      this.#retries.delete(peer)
      if (this.#init.membership.table.get(peer)?.status !== 'present') {
        this.#faults.delete(peer)
      }
      if (this.#ring.has(peer)) {
        this.#arrange()
      }
    }
  }
}
