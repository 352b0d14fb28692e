// Replication with one peer. Both ends run the same code. A link greets, compares versions if the digests differ, and syncs.
//
// The end that was dialled says nothing until the peer has proved itself. An end that is not pushing still tells what it
// has, and sends it on request, so one link is enough to converge. Messages are handled one at a time, in order.

import { InvalidDataError, toError } from '../../errors.ts'
import { MAX_WRITERS } from '../../limits.ts'
import { checkClosing } from '../../log/closing.ts'
import { advance, covers } from '../../log/version.ts'
import { createLogger } from '../../logger.ts'
import { sleep } from '../../time/clock.ts'
import { Throttle } from '../../time/throttle.ts'
import { Timer } from '../../time/timer.ts'
import { TokenBucket } from '../../time/token-bucket.ts'
import { NOTHING_LACKING } from '../pinners/quota.ts'
import { isSignalMessage, SignalExchange } from '../signals/signal-exchange.ts'
import { Comparison } from './comparison.ts'
import { decodeMessage } from './messages.ts'
import { Receiver } from './receiver.ts'
import { Sender } from './sender.ts'
import { Wire } from './wire.ts'
import type { LinkContext, LinkObserver, LinkTerms } from './link-context.ts'
import type { Message, MessageOf } from './messages.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Closing } from '../../log/closing.ts'
import type { Version } from '../../log/version.ts'
import type { Channel } from '../network.ts'

const log = createLogger('link')

export const HANDSHAKE_TIMEOUT_MS = 10_000
/** News of records is batched for this long. */
const NEWS_DELAY_MS = 50
const FRAME_RATE = { perSecond: 10_000, burst: 20_000 }
const WRITERS_PER_FRAME = 8
const RATE_PAUSE_MS = 20

export class Link {
  readonly peer: string
  readonly dialled: boolean
  readonly toPinner: boolean
  readonly relayed: boolean
  readonly sender: Sender
  /** What a pinner last said of the blobs that it has yet to get. */
  peerLacking = NOTHING_LACKING
  readonly #terms: LinkTerms
  readonly #context: LinkContext
  readonly #observer: LinkObserver<Link>
  readonly #wire: Wire
  readonly #receiver: Receiver
  readonly #handshake: Timer
  readonly #news: Timer
  readonly #rate: TokenBucket
  readonly #pinnerWindow: Throttle | undefined
  readonly #passOn: Timer
  readonly #acknowledges: boolean
  #state: 'greeting' | 'comparing' | 'syncing' | 'closed' = 'greeting'
  #opened = false
  #pushing = false
  #hasGreeted = false
  /** From this end's hello until the link syncs. */
  #comparison: Comparison | undefined
  /** A pinner's version at the handshake, until it has said how much of that is on its disk. */
  #pinnerShown: Version | undefined
  #goal: Version | undefined
  #peerStored: Map<WriterId, number> | undefined
  #backlog: { total: number, arrived: number } | undefined
  #signals: SignalExchange | undefined
  #welcome: Uint8Array | undefined

  constructor (channel: Channel, terms: LinkTerms, context: LinkContext, observer: LinkObserver<Link>) {
    const { clock } = context
    this.peer = channel.peer
    this.dialled = terms.dialled
    this.toPinner = terms.pinnerWindowMS !== undefined
    this.relayed = channel.relayed
    this.#acknowledges = channel.version === 1 || terms.memberAndPinner !== true
    this.#terms = terms
    this.#context = context
    this.#observer = observer
    this.#wire = new Wire(channel, context.unfinished, context.traffic)
    this.#rate = new TokenBucket(clock, FRAME_RATE)
    this.sender = new Sender(context.log, this.#wire)
    this.#receiver = new Receiver(context, this.#wire, () => terms.isShared?.() === true)
    this.#passOn = new Timer(clock, () => { this.sender.flush() })
    this.#news = new Timer(clock, () => { this.sender.sendNews() })
    this.#pinnerWindow = terms.pinnerWindowMS === undefined ? undefined : new Throttle(clock, terms.pinnerWindowMS, () => { this.sender.flush() })
    this.#handshake = new Timer(clock, () => { this.#lost(false) })
    this.#handshake.start(HANDSHAKE_TIMEOUT_MS)
    channel.listen({
      received: async frame => this.#receive(frame),
      drained: () => {
        observer.active?.(this, 0)
        this.#wire.flush()
        this.#signals?.flush()
        this.sender.flush()
      },
      closed: () => { this.#lost(false) }
    })
  }

  /** Whether the peer proved itself, even if the link has closed since. */
  get opened (): boolean {
    return this.#opened
  }

  /** Whether the peer has announced a large backlog, and it has not all come. */
  get catchingUp (): boolean {
    return this.#backlog !== undefined && this.#goal !== undefined
  }

  /** The peer's version at the handshake, until the log covers it. */
  get goal (): Version | undefined {
    return this.#goal
  }

  /** Whether the peer had something at the handshake that the log lacks, or has yet to say what it had. */
  get behind (): boolean {
    return this.#state === 'comparing' || this.#goal !== undefined
  }

  get pushing (): boolean {
    return this.#pushing
  }

  get peerPushing (): boolean {
    return this.#receiver.peerPushing
  }

  /** What the peer is known to have. */
  get peerVersion (): Version {
    return this.#receiver.peerVersion
  }

  /** What it holds in memory for messages that are on their way. */
  get bufferedBytes (): number {
    return this.#wire.bufferedBytes + this.#context.downloads.bytesFrom(this.#wire)
  }

  /** What a pinner has said is on its disk, once it has said. */
  get peerStored (): Version | undefined {
    return this.#peerStored
  }

  /** The dialling end speaks first. The other says nothing until it has admitted the peer. */
  greet (): void {
    if (!this.#hasGreeted) {
      const { digest } = this.#comparison = new Comparison(this.#context.log, this.#wire)
      this.#hasGreeted = true
      this.#wire.send({ type: 'hello', introduction: this.#terms.introduction(), digest, pushing: this.#pushing, resume: this.#wire.resumePoints })
    }
  }

  setPushing (pushing: boolean): void {
    if (pushing !== this.#pushing) {
      this.#pushing = pushing
      if (this.#hasGreeted) {
        this.#wire.send({ type: 'pushing', pushing })
      }
      this.sender.setPushing(pushing)
    }
  }

  /** Passes on what the log has gained: at once, or within the window if the peer is a pinner. `isOwn` if it was made here. */
  push (isOwn = false): void {
    const { pinnerWindowMS, isShared, hasOutsiders } = this.#terms
    if (pinnerWindowMS !== undefined && isShared?.() !== true) {
      this.#pinnerWindow?.request()
    } else if (pinnerWindowMS === undefined || isOwn || hasOutsiders?.() === true) {
      this.sender.flush()
    } else {
      // The others in the room send the hub their own records, so this is only in case they could not.
      this.#passOn.start(pinnerWindowMS)
    }
    this.#sendNewsLater()
    this.#checkGoal()
  }

  /** Does nothing before the link has opened. It is told of the log's closing as it opens. */
  sendClosing (closing: Closing | undefined): void {
    if (this.#opened && closing !== undefined) {
      this.#wire.send({ type: 'closing', closing: closing.bytes })
    }
  }

  close (farewell?: Uint8Array): void {
    if (this.#state === 'closed') {
      return
    }
    this.#state = 'closed'
    this.#handshake.stop()
    this.#news.stop()
    this.#pinnerWindow?.stop()
    this.#passOn.stop()
    this.sender.stop()
    this.#receiver.stop()
    this.#signals?.stop()
    this.#wire.close(farewell !== undefined && this.#opened ? { type: 'bye', farewell } : undefined)
    this.#context.downloads.closed(this.#wire)
  }

  #lost (faulty: boolean): void {
    if (this.#state !== 'closed') {
      this.close()
      this.#observer.closed(this, faulty)
    }
  }

  async #receive (frame: Uint8Array): Promise<void> {
    try {
      this.#context.traffic?.count(this.peer, 'in', frame.length)
      if (this.#state === 'greeting') {
        await this.#meet(decodeMessage(frame))
      } else if (this.#state !== 'closed') {
        this.#observer.active?.(this, frame.length)
        const message = this.#wire.receive(frame)
        if (message === undefined || message.type === 'records' || message.type === 'block') {
          this.#observer.supplied?.(this)
        }
        if (message !== undefined) {
          const wasHolding = this.#state === 'syncing' && this.sender.holding
          await this.#handle(message)
          // Whatever shows what the peer has can end a hold. Flushing more often would defeat the batching windows.
          if (wasHolding) {
            this.sender.flush()
          }
        }
        this.#afterFrame()
        await this.#keepToRate(message)
      }
    } catch (thrown) {
      log('closing the link with %s: %o', this.peer, thrown)
      this.#lost(true)
      // Anyone can send a bad hello, and that is no news for the app.
      if (this.#opened) {
        const error = toError(thrown)
        error.message += ` (from peer ${this.peer})`
        this.#context.report(error)
      }
    }
  }

  #afterFrame (): void {
    if (this.#wire.overflowing || Math.max(this.peerVersion.size, this.#peerStored?.size ?? 0) > MAX_WRITERS) {
      throw new InvalidDataError(`The peer does not read what it asks for, or names more than ${MAX_WRITERS} writers`)
    }
    if (this.#backlog !== undefined && this.catchingUp) {
      const { total, arrived } = this.#backlog
      this.#observer.progressed?.(total - arrived - this.#wire.partialBytes, total)
    }
  }

  // Not reading pushes back on the peer, and on nobody else. A message is charged for the work that it causes.
  async #keepToRate (message: Message | undefined): Promise<void> {
    const writers = message?.type === 'pushing' ? this.peerVersion.size + this.#context.log.version.size : 0
    const debtMS = this.#rate.charge(1 + writers / WRITERS_PER_FRAME)
    if (debtMS > 0) {
      await sleep(this.#context.clock, Math.max(debtMS, RATE_PAUSE_MS))
    }
  }

  async #meet (hello: Message): Promise<void> {
    if (hello.type === 'limit' && this.dialled) {
      this.#observer.limited?.(this, hello)
      this.#lost(false)
      return
    }
    if (hello.type !== 'hello' || !await this.#terms.admit(hello.introduction)) {
      throw new InvalidDataError('The peer is not a member')
    }
    if (this.#state !== 'greeting') {
      return
    }
    this.#state = 'comparing'
    this.#opened = true
    this.#handshake.stop()
    this.#receiver.peerPushing = hello.pushing
    this.#wire.resumeFrom(hello.resume)
    this.#welcome = this.#terms.member?.welcome(hello.introduction)
    this.#observer.opened?.(this)
    this.greet()
    this.sendClosing(this.#context.log.closing)
    this.#startSyncing(this.#comparison?.start(hello.digest))
  }

  #sendNewsLater (): void {
    if (!this.#news.waiting && this.sender.hasNews()) {
      this.#news.start(NEWS_DELAY_MS)
    }
  }

  #startSyncing (peerVersion: Version | undefined): void {
    if (peerVersion !== undefined && this.#state === 'comparing') {
      this.#state = 'syncing'
      this.#goal = peerVersion
      peerVersion.forEach((seq, writer) => { this.sender.peerHas(writer, seq) })
      this.#receiver.start(peerVersion)
      if (this.#welcome !== undefined) {
        this.#wire.send({ type: 'members', report: this.#welcome })
        this.#welcome = undefined
      }
      this.#signals = this.#terms.member && new SignalExchange(this.#terms.member.signals, this.#wire, this.#context.clock, 'member')
      this.#pinnerShown = this.toPinner ? peerVersion : undefined
      this.sender.start(this.#comparison?.shown ?? new Map())
      this.#comparison = undefined
      this.#sendNewsLater()
      this.#observer.acknowledged?.(this)
      this.#checkGoal()
      this.#observer.supplied?.(this)
    }
  }

  #checkGoal (): void {
    if (this.#goal !== undefined && covers(this.#context.log.version, this.#goal)) {
      this.#goal = undefined
      this.#observer.caughtUp?.(this)
    }
  }

  async #handle (message: Message): Promise<void> {
    if (message.type === 'bye') {
      await this.#terms.left(message.farewell)
      this.#lost(false)
    } else if (message.type === 'pushing') {
      this.#receiver.setPeerPushing(message.pushing)
      this.#observer.peerPushingChanged?.(this)
    } else if (message.type === 'closing') {
      const closing = await checkClosing(message.closing, this.#context.verifier)
      this.#observer.closing?.(closing)
    } else if (this.#state === 'comparing') {
      this.#startSyncing(this.#comparison?.receive(message))
    } else if (message.type === 'records' || message.type === 'block') {
      await this.#handleContent(message)
    } else if (message.type === 'members' && this.#signals !== undefined) {
      await this.#terms.admit(message.report)
    } else if (isSignalMessage(message) && this.#signals !== undefined) {
      await this.#signals.receive(message)
    } else {
      this.#handleControl(message)
    }
  }

  async #handleContent (message: MessageOf<'records' | 'block'>): Promise<void> {
    if (this.#backlog !== undefined) {
      this.#backlog.arrived += (message.type === 'block' ? [message.bytes] : message.records).reduce((sum, bytes) => sum + bytes.length, 0)
    }
    const gained = message.type === 'block'
      ? await this.#context.downloads.received(this.#wire, message)
      : await this.#receiver.records(message.records, ({ writer, seq }) => { this.sender.peerHas(writer, seq, !this.#acknowledges) })
    if (gained) {
      this.#observer.received?.(this)
    }
  }

  #handleControl (message: Message): void {
    switch (message.type) {
      case 'have':
        message.news.forEach((seq, writer) => { this.sender.peerHas(writer, seq) })
        this.#receiver.news(message.news)
        return this.#observer.acknowledged?.(this)
      case 'stored':
        return this.#stored(message.news)
      case 'stored except':
        return this.#stored(new Map([...this.#pinnerShown ?? [], ...message.version]))
      case 'lacking':
        this.peerLacking = message
        return
      case 'backlog':
        this.#backlog = { total: message.bytes, arrived: 0 }
        return
      case 'limit':
        return this.#observer.limited?.(this, message)
      case 'mode':
        return this.sender.setMode(message)
      case 'offers':
        return this.#context.downloads.offered(this.#wire, message.offers)
      case 'want':
        return this.sender.wanted(message)
      case 'refuse':
        return this.sender.refused(message)
      default:
        throw new InvalidDataError(`A ${message.type} message is out of place`)
    }
  }

  #stored (news: Version): void {
    const stored = this.#peerStored ??= new Map()
    this.#pinnerShown = undefined
    news.forEach((seq, writer) => advance(stored, writer, seq))
    this.#observer.acknowledged?.(this)
  }
}
