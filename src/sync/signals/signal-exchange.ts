import { advance, beyond, seqOf } from '../../log/version.ts'
import { Timer } from '../../time/timer.ts'
import { MAX_STREAMS } from './signal-buffer.ts'
import { parseSignal } from './signal.ts'
import type { SignalBuffer } from './signal-buffer.ts'
import type { Signal } from './signal.ts'
import type { Clock } from '../../time/clock.ts'
import type { Message, MessageOf } from '../links/messages.ts'
import type { Wire } from '../links/wire.ts'

const NEWS_MS = 250

export interface SignalContext {
  readonly self: string
  readonly buffer: SignalBuffer
  /** Checks a signal that is new here, and adds it to the buffer. Throws if it is forged. */
  accept(signal: Signal): Promise<void>
}

export type SignalMessage = MessageOf<'signal' | 'signals have' | 'signals mode'>

export function isSignalMessage (message: Message): message is SignalMessage {
  return message.type.startsWith('signal')
}

/** Which end this is: a member's on a link with another, a member's in a room, or the hub's. */
export type SignalRole = 'member' | 'guest' | 'hub'

/**
 * Signals on one channel, in both directions. As with records, a stream is pushed until the peer gets a duplicate. From
 * then on it is only announced, until the peer finds that it lacks some. A hub pushes everything, and is never asked not to.
 */
export class SignalExchange {
  readonly #context: SignalContext
  readonly #wire: Wire
  readonly #role: SignalRole
  readonly #news: Timer
  /** By stream, what the peer has or has been sent. */
  readonly #sent = new Map<string, number>()
  readonly #unsent = new Set<string>()
  /** By stream, whether the peer has asked for it to be pushed. */
  readonly #eager = new Map<string, boolean>()
  readonly #askedLazy = new Set<string>()
  /** News is a tick old when it goes, so that the peer does not ask for what is on its way. */
  #ripe = new Map<string, number>()
  #fresh = new Map<string, number>()

  constructor (context: SignalContext, wire: Wire, clock: Clock, role: SignalRole) {
    this.#role = role
    this.#context = context
    this.#wire = wire
    this.#news = new Timer(clock, () => { this.#sendNews() })
    context.buffer.streams.forEach(stream => this.#unsent.add(stream))
    context.buffer.on('added', this.#onAdded)
    this.flush()
  }

  stop (): void {
    this.#context.buffer.off('added', this.#onAdded)
    this.#news.stop()
  }

  /** Nothing is queued here: a slow peer is served from the shared buffer, and misses what that has dropped. */
  flush (): void {
    const { buffer } = this.#context
    for (const stream of this.#unsent) {
      if (!this.#wire.ready) {
        return
      }
      // Going to the back of the set takes the streams in turn.
      this.#unsent.delete(stream)
      const next = buffer.firstAfter(stream, seqOf(this.#sent, stream))
      if (next !== undefined && !this.#isEager(next)) {
        this.#fresh.set(stream, buffer.seqOf(stream))
        this.#news.start(NEWS_MS)
      } else if (next !== undefined) {
        this.#peerHas(stream, next.seq)
        this.#unsent.add(stream)
        this.#wire.send({ type: 'signal', bytes: next.bytes })
      }
    }
  }

  async receive (message: SignalMessage): Promise<void> {
    const { buffer } = this.#context
    if (message.type === 'signal') {
      await this.#receiveSignal(parseSignal(message.bytes))
    } else if (message.type === 'signals have') {
      const lacking = [...message.news].filter(([stream, seq]) => seq > buffer.seqOf(stream)).map(([stream]) => stream)
      this.#ask(true, lacking)
    } else {
      for (const [stream, seq] of [...message.streams].filter(([stream]) => buffer.seqOf(stream) > 0)) {
        this.#peerHas(stream, seq)
        this.#eager.set(stream, message.eager)
        this.#unsent.add(stream)
      }
      this.flush()
    }
  }

  // Others' signals mostly reach a hub from their senders. And a member seldom sends a second identity signal, so
  // pushing those until there is a duplicate would put each on every link.
  #isEager ({ stream, kind, peer }: Signal): boolean {
    return this.#eager.get(stream) ?? (this.#role === 'hub' || peer === this.#context.self || (this.#role === 'member' && kind !== 'identity'))
  }

  async #receiveSignal (signal: Signal): Promise<void> {
    const { stream, seq, peer } = signal
    this.#peerHas(stream, seq)
    if (seq > this.#context.buffer.seqOf(stream)) {
      await this.#context.accept(signal)
    } else if (this.#role !== 'guest' && peer !== this.#wire.peer && !this.#askedLazy.has(stream)) {
      this.#ask(false, [stream])
    }
  }

  #ask (eager: boolean, streams: readonly string[]): void {
    streams.forEach(stream => this.#askedLazy[eager ? 'delete' : 'add'](stream))
    if (streams.length > 0) {
      this.#wire.send({ type: 'signals mode', eager, streams: new Map(streams.map(stream => [stream, this.#context.buffer.seqOf(stream)])) })
    }
  }

  #peerHas (stream: string, seq: number): void {
    advance(this.#sent, stream, seq)
    // Forgetting costs only some duplicates.
    if (this.#sent.size > 2 * MAX_STREAMS) {
      this.#sent.clear()
      this.#eager.clear()
      this.#askedLazy.clear()
    }
  }

  #sendNews (): void {
    if (this.#wire.ready) {
      const news = beyond(this.#ripe, this.#sent)
      if (news.size > 0) {
        this.#wire.send({ type: 'signals have', news })
      }
      this.#ripe = this.#fresh
      this.#fresh = new Map()
    }
    if (this.#ripe.size + this.#fresh.size > 0) {
      this.#news.start(NEWS_MS)
    }
  }

  readonly #onAdded = (signal: Signal): void => {
    if (signal.peer !== this.#wire.peer) {
      this.#unsent.add(signal.stream)
      this.flush()
    }
    if (this.#unsent.size > 2 * MAX_STREAMS) {
      this.#unsent.clear()
      this.#context.buffer.streams.forEach(kept => this.#unsent.add(kept))
    }
  }
}
