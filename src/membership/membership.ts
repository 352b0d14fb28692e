import { EventEmitter } from 'eventemitter3'
import { equalBytes } from '../encoding/bytes.ts'
import { createLogger } from '../logger.ts'
import { Timer } from '../time/timer.ts'
import { Announcer } from './announcer.ts'
import { isNewer, MemberTable } from './member-table.ts'
import { decodeReport, encodeReport, fitAddresses } from './report.ts'
import type { LinkedPeers } from './announcer.ts'
import type { Member, Report, Status } from './report.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Clock } from '../time/clock.ts'

const log = createLogger('membership')

/** Every peer of the app hears the `app` topic. Only members subscribe to a collaboration's own. */
export type TopicName = 'app' | 'collaboration'

export interface MembershipOptions {
  readonly samplingIntervalMS: number
  readonly targetGlobalMembershipGossipFrequencyMS: number
  readonly urgencyFrequencyMultiplier: number
}

export interface MembershipInit {
  readonly self: string
  readonly session: string
  readonly proof: Uint8Array
  readonly verifier: Verifier
  readonly clock: Clock
  readonly options: MembershipOptions
  addresses(): readonly string[]
  /** How many collaborations this peer has open in the app. */
  siblings(): number
  /** Best effort: a report may be lost. */
  publish(topic: TopicName, report: Uint8Array): void
  /** The peers with an open link, or in the same room. These are present, whatever gossip says. */
  linked(): LinkedPeers
  /** Whether this peer is in a room and has a link with a member who is not. It then passes on what each side knows. */
  isBridge(): boolean
}

export interface MembershipEvents {
  changed: []
  /** A member is new, has restarted or has moved. It may be reachable now, even if it was not before. */
  arrived: [peer: string]
}

const MIN_SILENCE_MS = 15_000
const SILENT_PERIODS = 4
const QUIET_MS_PER_MEMBER = 20
/** A peer in many small collaborations sends at most this many routine reports in a target interval. */
const MAX_ROUTINE_REPORTS = 20
const SUSPICION_MS = 3000
/** Centuries, for wrong clocks. Without a bound, a member could be given a count that it cannot pass. */
const MAX_COUNT_LEAD = 1e13

/**
 * Keeps the member table current by gossip.
 *
 * Each of n members reports once in n target intervals, so that together they send one report an
 * interval. A report carries a digest of the table. Whoever hears a digest unlike its own sends the
 * whole table after a short random wait, unless somebody else has done so first.
 */
export class Membership extends EventEmitter<MembershipEvents> {
  readonly table: MemberTable
  readonly #init: MembershipInit
  readonly #timers: Record<'sample' | 'routine' | 'urgent' | 'quiet', Timer>
  readonly #announcer: Announcer
  readonly #heardOnLink = new WeakSet<Member>()
  readonly #suspects = new Map<string, Timer>()
  /** Absences to publish. */
  readonly #news = new Map<string, Member>()
  #count = 0
  #periodMS = 0
  #silentMS = 0
  #mustRefute = false
  #mustShare = false
  #sharesUnagreed = 0
  /** Until it has had a whole table. */
  #isNew = true
  #awaitsTable = false
  #stopped = false

  constructor (init: MembershipInit) {
    super()
    this.#init = init
    this.table = new MemberTable(init.self)
    this.#timers = {
      sample: new Timer(init.clock, () => { this.#sample() }),
      routine: new Timer(init.clock, () => { this.#speak() }),
      quiet: new Timer(init.clock, () => { this.#hurry() }),
      urgent: new Timer(init.clock, () => { this.#speakIfNeeded() })
    }
    this.#announcer = new Announcer({
      clock: init.clock,
      linked: init.linked,
      members: () => this.table.size,
      // A seeker whose clock has gone back must hear of its old count, to get past it.
      publish: (seeking, answering) => {
        init.publish('app', this.#report({ seeking, others: answering.flatMap(peer => this.table.get(peer) ?? []) }))
      }
    })
  }

  /** Whether a linked member knows of others, and has yet to send this newcomer its table. */
  get awaitsTable (): boolean {
    return this.#awaitsTable
  }

  start (): void {
    this.#timers.sample.start(this.#init.options.samplingIntervalMS)
    this.#scheduleRoutine()
    this.announce()
  }

  announce (): void {
    this.#announcer.announce()
  }

  /** Tells the others that this peer has left, and returns that report for the links to repeat. */
  stop (): Uint8Array {
    this.#stopped = true
    for (const timer of [this.#announcer, ...Object.values(this.#timers), ...this.#suspects.values()]) {
      timer.stop()
    }
    const farewell = this.#report({}, 'left')
    this.#init.publish('collaboration', farewell)
    return farewell
  }

  /** The report that opens a link. */
  introduction (): Uint8Array {
    return this.#report({ seeking: this.#isNew })
  }

  /** The whole table, for the peer at the other end of a link, if its introduction asked for it. */
  welcome (introduction: Uint8Array): Uint8Array | undefined {
    const { seeking, digest } = decodeReport(introduction)
    return seeking && !equalBytes(digest, this.table.digest) ? this.#report({ complete: true, others: this.#everyone() }) : undefined
  }

  /** The report that a room keeps. */
  ownEntry (): Uint8Array {
    return this.#report({})
  }

  /** A hub says that the member has gone. Does nothing while there is a link with it. */
  lose (peer: string): void {
    const member = this.table.get(peer)
    if (member?.status === 'present' && !this.#stopped) {
      this.#changing(() => { this.#spread({ ...member, status: 'lost' }) })
    }
  }

  /** A new connection may lead to members that this peer has never heard of. */
  connected (peer: string): void {
    if (this.#init.linked().size === 0 || !this.table.isPresent(peer)) {
      this.announce()
    }
  }

  /** A member's link broke and it cannot be dialled. It is lost unless it is heard from soon. */
  suspect (peer: string): void {
    const member = this.table.get(peer)
    if (member?.status !== 'present' || this.#suspects.has(peer) || this.#stopped) {
      return
    }
    const timer = new Timer(this.#init.clock, () => {
      this.#suspects.delete(peer)
      this.#changing(() => { this.#spread({ ...member, status: 'lost' }) })
    })
    this.#suspects.set(peer, timer)
    timer.start(SUSPICION_MS)
  }

  /**
   * Takes the report that a member gave on joining a room or leaving it. The caller has authenticated it. A hub knows
   * who is there now, so its word beats a higher count, as from before the member's clock went back.
   */
  takeEntry ({ sender }: Report, isInOtherRoom: boolean): void {
    const known = this.table.get(sender.peer)
    const isOutdated = known?.session === sender.session ? known.status === 'lost' : known?.status !== 'present' || !isInOtherRoom
    const isBack = sender.status === 'present' && known !== undefined && isOutdated
    if (!this.#stopped) {
      this.#changing(() => this.#merge(isBack ? { ...sender, count: Math.max(sender.count, known.count + 1) } : sender))
    }
  }

  /** Takes a report from a peer whose id the transport has checked. Returns whether it is a member. */
  async receive (via: TopicName | 'link', peer: string, bytes: Uint8Array): Promise<boolean> {
    const report = await this.authenticate(peer, bytes)
    if (report === undefined || this.#stopped) {
      return false
    }
    const { sender } = report
    if (via === 'link') {
      this.#heardOnLink.add(sender)
    }
    const known = this.table.get(peer)
    this.#changing(() => {
      if (via === 'link' && sender.status === 'left') {
        this.#spread(sender)
      } else {
        this.#merge(sender)
      }
      const plausible = this.#init.clock.now() + MAX_COUNT_LEAD
      report.others.filter(member => member.count <= plausible).forEach(member => { this.#merge(member) })
    })
    this.#react(via, report, known)
    // The proof is enough: if the table has the peer as absent, its next report puts that right.
    return true
  }

  /** Undefined unless the report is the peer's own, and proves it to be a member. */
  async authenticate (peer: string, bytes: Uint8Array): Promise<Report | undefined> {
    try {
      const report = decodeReport(bytes)
      const { sender, proof } = report
      if (sender.peer === peer && peer !== this.#init.self && await this.#init.verifier.isMember(peer, proof)) {
        return report
      }
      log('%s is not a member', peer)
    } catch (error) {
      log('bad report from %s: %o', peer, error)
    }
    return undefined
  }

  #react (via: TopicName | 'link', { sender, seeking, digest, complete }: Report, known: Member | undefined): void {
    if (via === 'app') {
      if (seeking) {
        this.#announcer.heardSeeker(sender.peer, this.#urgentDelay(), known?.session !== sender.session)
        this.emit('arrived', sender.peer)
      } else {
        this.#announcer.heardAnswer(known?.status === 'present')
      }
    } else if (this.table.isPresent(sender.peer)) {
      if (complete && via === 'collaboration') {
        this.#quiet()
      }
      this.#isNew &&= !complete
      this.#awaitsTable = this.#isNew && !equalBytes(digest, this.table.digest) && (this.#awaitsTable || via === 'link')
      if (!equalBytes(digest, this.table.digest)) {
        // A newcomer on a link is sent the table there.
        this.#mustShare ||= !(via === 'link' && seeking)
        this.#hurry()
      } else {
        this.#sharesUnagreed = 0
        this.#mustShare &&= !complete
      }
    }
  }

  #merge (member: Member): boolean {
    if (member.peer === this.#init.self) {
      // A count above this peer's own is from before a restart, when its clock was further on.
      if (member.count > this.#count || member.status !== 'present') {
        this.#count = Math.max(this.#count, member.count)
        this.#mustRefute = true
        this.#hurry()
      }
      return false
    }
    if (member.status === 'lost' && this.#init.linked().has(member.peer)) {
      return false
    }
    const known = this.table.get(member.peer)
    if (known !== undefined && known.status !== 'present' && isNewer(known, member)) {
      this.#news.set(known.peer, known)
      this.#hurry()
      return false
    }
    // A count that came in a hello is known only here. Peers who report the member lost use an older count, so it is checked here.
    if (member.status === 'lost' && known !== undefined && this.#heardOnLink.has(known) && isNewer(known, member)) {
      this.suspect(member.peer)
    }
    this.#news.delete(member.peer)
    const taken = this.table.merge(member)
    if (taken && member.status === 'present' && (known?.status !== 'present' || known.session !== member.session || known.addresses.join() !== member.addresses.join())) {
      this.emit('arrived', member.peer)
    }
    return taken
  }

  /** Merges an absence that this peer may be the first to know of. */
  #spread (member: Member): void {
    const known = this.table.get(member.peer)
    if (known !== undefined && isNewer(member, known) && this.#merge(member)) {
      this.#news.set(member.peer, member)
      this.#hurry()
    }
  }

  #changing (change: () => void): void {
    const before = this.table.revision
    change()
    if (this.table.revision !== before) {
      this.emit('changed')
    }
  }

  // Time is counted in samples and not read from the clock, so waking from sleep expires nobody.
  #sample (): void {
    const { samplingIntervalMS } = this.#init.options
    this.#timers.sample.start(samplingIntervalMS)
    this.#silentMS += samplingIntervalMS
    if (this.#currentPeriod() !== this.#periodMS) {
      this.#scheduleRoutine()
    }
    const overdue = this.table.age(samplingIntervalMS, this.#periodMS, (silentMS, periodMS) =>
      silentMS - samplingIntervalMS > Math.max(MIN_SILENCE_MS, SILENT_PERIODS * periodMS)).filter(({ peer }) => !this.#init.linked().has(peer))
    this.#changing(() => { overdue.forEach(member => { this.#spread({ ...member, status: 'lost' }) }) })
  }

  #currentPeriod (): number {
    return (this.table.size + 1) * this.#init.options.targetGlobalMembershipGossipFrequencyMS
  }

  #scheduleRoutine (): void {
    this.#periodMS = this.#currentPeriod()
    // Where every member is linked to this one, the links show that it is alive, and reports can wait.
    const { linked, siblings, options } = this.#init
    const spreadMS = linked().size >= this.table.size ? siblings() * options.targetGlobalMembershipGossipFrequencyMS / MAX_ROUTINE_REPORTS : 0
    this.#timers.routine.restart(Math.max(0, Math.max(this.#periodMS, spreadMS) * (0.5 + this.#init.clock.random()) - this.#silentMS))
  }

  #urgentDelay (): number {
    return this.#init.clock.random() * this.#currentPeriod() / this.#init.options.urgencyFrequencyMultiplier
  }

  // Tables that will not agree, as when one is full, slow to the routine pace.
  #hurry (): void {
    this.#timers.urgent.start(Math.min(this.#urgentDelay() * 2 ** Math.min(this.#sharesUnagreed, 30), this.#currentPeriod()))
  }

  get #mayShare (): boolean {
    return this.#mustShare && !this.#timers.quiet.waiting
  }

  // Under churn digests differ all the time. The pause keeps whole tables to a steady number of bytes a second.
  #quiet (): void {
    this.#timers.quiet.restart(this.table.size * QUIET_MS_PER_MEMBER)
  }

  #everyone (): Member[] {
    return this.table.present.flatMap(({ peer }) => this.table.get(peer) ?? [])
  }

  #speakIfNeeded (): void {
    if (this.#mayShare || this.#mustRefute || this.#news.size > 0) {
      this.#speak()
    }
  }

  #speak (): void {
    const complete = this.#mayShare || this.#init.isBridge()
    const present = complete ? this.#everyone() : []
    this.#init.publish('collaboration', this.#report({ complete, others: [...present, ...this.#news.values()] }))
    if (this.#mayShare) {
      this.#sharesUnagreed++
      this.#mustShare = false
      this.#quiet()
    }
    this.#mustRefute = false
    this.#news.clear()
    this.#silentMS = 0
    this.#scheduleRoutine()
  }

  #report (parts: Partial<Pick<Report, 'seeking' | 'complete' | 'others'>>, status: Status = 'present'): Uint8Array {
    const { self, session, proof, clock } = this.#init
    // Starting from the time keeps the count rising across restarts, without storing it.
    this.#count = Math.min(Math.max(this.#count + 1, Math.floor(clock.now())), Number.MAX_SAFE_INTEGER)
    const addresses = fitAddresses(this.#init.addresses())
    return encodeReport({
      sender: { peer: self, session, status, count: this.#count, addresses },
      proof,
      digest: this.table.digest,
      seeking: false,
      complete: false,
      others: [],
      ...parts
    })
  }
}
