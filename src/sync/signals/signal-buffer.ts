import { EventEmitter } from 'eventemitter3'
import { Timer } from '../../time/timer.ts'
import { isState } from './signal.ts'
import type { Signal } from './signal.ts'
import type { Clock } from '../../time/clock.ts'

const SWEEP_MS = 15_000
const MAX_KEPT_BYTES = 32 * 1024 * 1024
const MAX_KEPT_SIGNALS = 32_768
const SIGNAL_OVERHEAD_BYTES = 1024
/** For this many streams the last number is remembered, which is what keeps a signal from counting twice. Members' own stay. */
export const MAX_STREAMS = 16_384

type Sender = Pick<Signal, 'peer' | 'session'>

interface Stream {
  readonly sender: Sender
  seq: number
  /** Oldest first. */
  kept: Signal[]
  /** `seq` at the last sweep. What was here then goes at the next. */
  sweptAt: number
  /** Whether a signal of it has been for this member. */
  isTaken?: boolean
}

/**
 * The recent signals, for members that are not linked yet or have missed some: gossip for 15 to 30 s,
 * and the latest of each other stream for as long as its sender is a member.
 */
export class SignalBuffer extends EventEmitter<{ added: [signal: Signal] }> {
  readonly #streams = new Map<string, Stream>()
  readonly #isCurrent: (sender: Sender) => boolean
  readonly #sweep: Timer
  #bytes = 0
  #count = 0

  /** `isCurrent` says whether the session that sent a signal is still a member. */
  constructor (clock: Clock, isCurrent: (sender: Sender) => boolean) {
    super()
    this.#isCurrent = isCurrent
    this.#sweep = new Timer(clock, () => { this.#dropOld() })
  }

  /** Those with something kept. */
  get streams (): string[] {
    return [...this.#streams].filter(([, { kept }]) => kept.length > 0).map(([id]) => id)
  }

  get bytes (): number {
    return this.#bytes + this.#count * SIGNAL_OVERHEAD_BYTES
  }

  seqOf (stream: string): number {
    return this.#streams.get(stream)?.seq ?? 0
  }

  firstAfter (stream: string, seq: number): Signal | undefined {
    const kept = this.#streams.get(stream)?.kept ?? []
    // Mostly it is the last, or there is none.
    return kept[kept.findLastIndex(signal => signal.seq <= seq) + 1]
  }

  /** Returns false for a signal that is not its stream's newest. */
  add (signal: Signal): boolean {
    const stream = this.#streams.get(signal.stream) ?? { sender: { peer: signal.peer, session: signal.session }, seq: 0, kept: [], sweptAt: 0 } as Stream
    if (signal.seq <= stream.seq) {
      return false
    }
    if (signal.kind !== 'gossip') {
      this.#drop(stream, stream.kept.length)
    }
    stream.seq = signal.seq
    stream.kept.push(signal)
    this.#bytes += signal.bytes.length
    this.#count++
    // The map is in order of last use.
    this.#streams.delete(signal.stream)
    this.#streams.set(signal.stream, stream)
    this.#makeRoom(stream)
    this.#sweep.start(SWEEP_MS)
    this.emit('added', signal)
    return true
  }

  /** Whether a signal that has just been added is for this member: `isFirst` says so of it, or did of one before it in its stream. */
  isFor (signal: Signal, isFirst: () => boolean): boolean {
    const stream = this.#streams.get(signal.stream)
    return stream !== undefined && (stream.isTaken ||= isFirst())
  }

  /** The latest presence and stats of a sender, where they have not been for this member until now. */
  takeStatesOf (peer: string, session: string): Signal[] {
    return [...this.#streams.values()].filter(({ sender, isTaken }) => isTaken !== true && sender.peer === peer && sender.session === session)
      .flatMap(({ kept }) => kept.filter(signal => isState(signal) && this.isFor(signal, () => true)))
  }

  /** Forgets all but the gossip of a peer, so that its latest signals count as new if it comes back. */
  forget (peer: string): void {
    for (const [id, stream] of this.#streams) {
      if (stream.sender.peer === peer && stream.kept.at(0)?.kind !== 'gossip') {
        this.#drop(stream, stream.kept.length)
        this.#streams.delete(id)
      }
    }
  }

  /** Returns whether there was any. */
  dropGossip (): boolean {
    const before = this.#count
    this.#streams.forEach(stream => { this.#drop(stream, stream.kept.at(0)?.kind === 'gossip' ? stream.kept.length : 0) })
    return this.#count < before
  }

  stop (): void {
    this.#sweep.stop()
  }

  // The stream that overfills the buffer pays first, so that a flood does not push out the quiet ones.
  #makeRoom (grown: Stream): void {
    const isOver = (): boolean => this.#bytes > MAX_KEPT_BYTES || this.#count > MAX_KEPT_SIGNALS
    while (isOver() && grown.kept.length > 1) {
      this.#drop(grown, 1)
    }
    for (const [id, oldest] of this.#streams) {
      if (!isOver() && this.#streams.size <= MAX_STREAMS) {
        return
      }
      this.#drop(oldest, oldest.kept.length)
      if (this.#streams.size > MAX_STREAMS && !this.#isCurrent(oldest.sender)) {
        this.#streams.delete(id)
      }
    }
  }

  #dropOld (): void {
    for (const stream of this.#streams.values()) {
      this.#drop(stream, stream.kept.filter(signal => signal.seq <= stream.sweptAt && (signal.kind === 'gossip' || !this.#isCurrent(signal))).length)
      stream.sweptAt = stream.seq
    }
    if (this.#count > 0) {
      this.#sweep.start(SWEEP_MS)
    }
  }

  #drop (stream: Stream, count: number): void {
    for (const { bytes } of stream.kept.splice(0, count)) {
      this.#bytes -= bytes.length
      this.#count--
    }
  }
}
