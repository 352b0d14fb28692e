import { EditsLeftError, quote, toError, UnavailableError } from '../../errors.ts'
import { GrowingExtent } from '../../log/extent.ts'
import { Log } from '../../log/log.ts'
import { advance, beyond, covers } from '../../log/version.ts'
import { fillLog } from '../../store/load-log.ts'
import { runClosedLogLink } from '../../sync/closed-log-link.ts'
import { encodePinnerIntroduction } from '../../sync/pinner-introduction.ts'
import { backoff, waitUntil } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { findLog } from '../load.ts'
import { Salvage } from './salvage.ts'
import type { Epoch } from './lineage.ts'
import type { Succession } from './succession.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { LogParts } from '../../log/archive.ts'
import type { Extent } from '../../log/extent.ts'
import type { Frontier, Version } from '../../log/version.ts'
import type { Channel } from '../../sync/network.ts'

const FIRST_RETRY_MS = 2000
const LAST_RETRY_MS = 600_000

/** A pinner's copy of a closed log. */
interface Copy {
  readonly epoch: Epoch
  readonly peer: string
  readonly frontier: Frontier
}

/**
 * Looks after the edits that closed logs hold and the current log lacks, as when the owner rotated from an old copy.
 *
 * What kept writers made is brought over: from pinners, and from readers, who cannot write it into the new log
 * themselves. The rest stays out, and an owner is told. A reader goes on showing what it has until the new log has all
 * that the owner had and all that kept writers made. Only then does it drop the rest, and that stays in its repo.
 */
export class Leftovers {
  readonly #succession: Succession
  readonly #report: (error: Error) => void
  readonly #changed: () => void
  readonly #running = new AbortController()
  readonly #look: Timer
  readonly #giveUpOrOffer: Timer
  /** For each copy that has been tried, whether all of it came. */
  readonly #tried = new WeakMap<Frontier, boolean>()
  /** For `recover`, which then needs no network. */
  readonly #left = new Map<Epoch, LogParts>()
  readonly #told = new Map<WriterId, number>()
  #busy = false
  #failures = 0
  #offers = 0

  /** `rollBack` drops what the document has beyond the current log. */
  constructor (succession: Succession, listener: { report(error: Error): void, changed(): void, rollBack(): void }) {
    const { clock } = succession.init
    const report = this.#report = error => { listener.report(error) }
    const guarded = (step: () => Promise<void>) => (): void => { step().catch((error: unknown) => { report(toError(error)) }) }
    this.#succession = succession
    this.#changed = () => { listener.changed() }
    this.#look = new Timer(clock, guarded(async () => this.#fetchNext()))
    this.#giveUpOrOffer = new Timer(clock, guarded(async () => this.#giveUp(() => { listener.rollBack() }) ? undefined : this.#offer()))
  }

  /** Whether a trusted pinner may have something in a closed log that has not been looked at. */
  get isPending (): boolean {
    const { signposts: { posts }, session: { replica: { pinners } } } = this.#succession
    return [...posts.values()].some(post => pinners.trusted.some(peer => post.pinners.isFirstAsking(peer))) ||
      this.#due.some(({ peer, frontier }) => pinners.isTrusted(peer) && (!this.#tried.has(frontier) || this.#isEmpty))
  }

  /** Whether all that the document has beyond the log has been given up. A custom type shows that until the next opening. */
  get hasGivenUp (): boolean {
    const { lineage, session } = this.#succession
    return !session.keyring.canWrite && covers(lineage.notes.passed, beyond(this.#extent.version, session.log.version))
  }

  /** Whether the current log has all that the owner had at each rotation, and all that kept writers have added to the document. */
  get isReplaced (): boolean {
    const { lineage, document, session: { log } } = this.#succession
    return log.version.size > 0 && lineage.line.every(({ start }) => start === undefined || covers(log.version, start)) &&
      !this.#hasKept(beyond(this.#extent.version, log.version), writer => document.authors.of(writer))
  }

  /** Whether the last attempt to fetch a closed log failed. */
  get isStuck (): boolean {
    return this.#failures > 0
  }

  /** Whether the document is empty here, and is known not to have been when its keys were rotated. */
  get lacksEverything (): boolean {
    const { lineage, signposts: { posts } } = this.#succession
    // A closing from release 1.0 does not say how far the owner's copy reached.
    const wasWritten = (epoch: Epoch): boolean => (epoch.next?.start === undefined ? [...posts.get(epoch)?.pinners.frontiers.values() ?? []] : [epoch.next.start]).some(({ size }) => size > 0)
    return lineage.line.length > 1 && this.#isEmpty && lineage.line.some(wasWritten)
  }

  /** To be called when the log, the links or the pinners' answers have changed. */
  review (): void {
    const { session, signposts, document, init: { clock, settings } } = this.#succession
    if (signposts.posts.size === 0 || !session.replica.synced) {
      return
    }
    // The writers themselves are mostly there to bring their edits over, so they are given a while.
    if (!this.#look.waiting && !this.#busy && this.#due.length > 0) {
      this.#look.start(this.#isEmpty ? 0 : settings.receiveTimeoutMS * clock.random())
    }
    if (!session.keyring.canWrite && document.isAheadOf(session.log)) {
      this.#giveUpOrOffer.start(settings.receiveTimeoutMS)
    }
  }

  /** To be called when the document has moved to another log. */
  restart (): void {
    this.#offers = this.#failures = 0
    this.#look.cancel()
    this.#giveUpOrOffer.cancel()
  }

  /** Takes a channel in a closed log, if it is from a member of the current one, which has something to offer. */
  accept (epoch: Epoch, channel: Channel): boolean {
    const { replica } = this.#succession.session
    const isTaken = !this.#busy && this.#isAble && replica.synced && replica.members().includes(channel.peer)
    if (isTaken) {
      this.#salvage(epoch, channel).catch((error: unknown) => { this.#report(toError(error)) })
    }
    return isTaken
  }

  /** Brings in all that closed logs within reach hold, whoever made it. Resolves to whether there was anything. */
  async recover (signal: AbortSignal | undefined): Promise<boolean> {
    const succession = this.#succession
    const before = new Map(this.#extent.version)
    const check = (): void => {
      signal?.throwIfAborted()
      succession.checkCanSnapshot()
    }
    await succession.catchUp(signal)
    await waitUntil(succession.init.clock, Infinity, () => !this.#busy || signal?.aborted === true)
    check()
    for (const [epoch, parts] of this.#left) {
      this.#left.delete(epoch)
      succession.session.takeIn(epoch.keyring, parts)
    }
    this.#told.clear()
    for (const copy of this.#copies) {
      if (!covers(this.#extent.version, copy.frontier) && !await this.#fetch(copy, () => true, signal)) {
        check()
        throw new UnavailableError(`The pinner ${copy.peer} has not sent all of a closed log. Call recover() again`)
      }
    }
    await succession.save()
    return !covers(before, this.#extent.frontier)
  }

  stop (): void {
    this.#running.abort()
    this.#look.stop()
    this.#giveUpOrOffer.stop()
  }

  get #extent (): Extent {
    return this.#succession.extent
  }

  get #isEmpty (): boolean {
    return this.#extent.version.size === 0
  }

  get #isAble (): boolean {
    const { isSettled, document, session } = this.#succession
    return isSettled && (document.canSnapshot || !session.keyring.canWrite)
  }

  get #copies (): Copy[] {
    return [...this.#succession.signposts.posts].flatMap(([epoch, post]) => [...post.pinners.frontiers].map(([peer, frontier]) => ({ epoch, peer, frontier })))
  }

  get #due (): Copy[] {
    const { passed } = this.#succession.lineage.notes
    return this.#isAble ? this.#copies.filter(({ frontier }) => this.#tried.get(frontier) !== true && !covers(passed, beyond(frontier, this.#extent.version))) : []
  }

  readonly #isKept = (identity: string | undefined): boolean => ['write', 'owner'].includes(this.#succession.lineage.tip.roster?.get(identity ?? '') ?? '')

  async #fetchNext (): Promise<void> {
    const { session, init: { clock } } = this.#succession
    const due = this.#due
    // At random, so that a pinner which never answers does not stand in the way of the others.
    const copy = due.at(Math.floor(clock.random() * due.length))
    if (copy !== undefined && !this.#busy && session.replica.synced) {
      const isDone = await this.#fetch(copy, this.#isKept)
      this.#failures = isDone ? 0 : this.#failures + 1
      this.#look.restart(isDone ? 0 : backoff(clock, this.#failures, FIRST_RETRY_MS, LAST_RETRY_MS))
    }
    this.#changed()
  }

  async #fetch ({ epoch, peer, frontier }: Copy, isKept: (identity: string | undefined) => boolean, signal?: AbortSignal): Promise<boolean> {
    const { signposts, init: { network } } = this.#succession
    const { keyring } = epoch
    const introduction = encodePinnerIntroduction({ descriptor: keyring.verifier.descriptor, proof: keyring.proveMembership(network.peerId) })
    let isDone = false
    this.#busy = true
    try {
      const channel = await signposts.open(epoch, peer)
      isDone = channel !== undefined && await this.#salvage(epoch, channel, { introduction, isKept, signal })
    } finally {
      this.#busy = false
      this.#tried.set(frontier, isDone)
    }
    return isDone
  }

  // Without `from`, the channel is a member's offer.
  async #salvage (epoch: Epoch, channel: Channel, from?: { introduction: Uint8Array, isKept(identity: string | undefined): boolean, signal?: AbortSignal }): Promise<boolean> {
    const { session, init: { clock } } = this.#succession
    const { keyring } = epoch
    const salvage = new Salvage(keyring, from?.isKept ?? this.#isKept, this.#extent)
    const signals = [this.#running.signal, from?.signal]
    this.#busy = true
    const isDone = await runClosedLogLink(channel, { role: from === undefined ? 'accept' : 'fetch', introduction: from?.introduction, verifier: keyring.verifier, clock, log: salvage.log, signals })
    this.#busy = false
    if (!this.#isAble || this.#succession.session !== session) {
      return false
    }
    const { kept, left } = salvage.sort()
    session.takeIn(keyring, kept)
    const reach = new GrowingExtent(...left.snapshots)
    left.records.forEach(({ writer, seq }) => advance(reach.version, writer, seq))
    const edits = beyond(reach.version, this.#extent.version)
    if (isDone && edits.size > 0) {
      this.#left.set(epoch, left)
      this.#leave(edits, writer => salvage.authors.get(writer), this.#succession.access === 'owner',
        'are only in a log that a rotation has closed, where a removed writer may have made or changed them. Call recover() to bring them in')
    }
    this.#changed()
    return isDone
  }

  /** Returns false if a reader must hold on to what it has beyond the current log. */
  #giveUp (rollBack: () => void): boolean {
    const { document, session: { log, replica, keyring }, isSettled } = this.#succession
    if (!isSettled || keyring.canWrite || !replica.synced || !document.isAheadOf(log)) {
      return true
    }
    if (!this.isReplaced) {
      return false
    }
    this.#leave(beyond(this.#extent.version, log.version), writer => document.authors.of(writer), true, 'reached no writer before a rotation took away their right to write, and are no longer part of it')
    rollBack()
    return true
  }

  async #offer (): Promise<void> {
    const { session, signposts, lineage, init } = this.#succession
    const { clock } = init
    const members = session.replica.openLinks.filter(link => !link.toPinner)
    const peer = members.at(Math.floor(clock.random() * members.length))?.peer
    this.#offers = peer === undefined ? 0 : this.#offers + 1
    this.#giveUpOrOffer.start(backoff(clock, this.#offers + 1, FIRST_RETRY_MS, LAST_RETRY_MS))
    if (peer === undefined) {
      return
    }
    signposts.publishLost()
    for (const epoch of lineage.epochs.filter(epoch => epoch !== lineage.tip)) {
      const found = await findLog(init, epoch)
      const log = new Log(undefined, session.log)
      if (found !== undefined) {
        fillLog(log, found)
      }
      const channel = covers(session.log.version, log.frontier) ? undefined : await signposts.open(epoch, peer)
      await (channel && runClosedLogLink(channel, { role: 'offer', verifier: epoch.keyring.verifier, clock, log, signals: [this.#running.signal] }))
    }
  }

  // An edit whose author is unknown may be a kept writer's.
  #hasKept (edits: Version, authorOf: (writer: WriterId) => string | undefined): boolean {
    return [...edits.keys()].map(authorOf).some(author => author === undefined || this.#isKept(author))
  }

  // A kept writer's edits are looked for, and reported, at every opening until they have been brought in.
  #leave (edits: Version, authorOf: (writer: WriterId) => string | undefined, isTold: boolean, why: string): void {
    const { lineage, session } = this.#succession
    const hasKept = this.#hasKept(edits, authorOf)
    if ((isTold || hasKept) && !covers(this.#told, edits)) {
      const authors = [...new Set([...edits.keys()].flatMap(writer => authorOf(writer) ?? []))]
      edits.forEach((seq, writer) => advance(this.#told, writer, seq))
      this.#report(new EditsLeftError(`Some edits of ${quote(session.keyring.verifier.descriptor.name)} ${why}`, authors))
    }
    if (!hasKept) {
      session.attach(lineage.notes.pass(session.keyring, edits))
    }
  }
}
