// The members of one collaboration who are connected to this hub now. The room tells each of the others, and passes on
// their signals and reports without being able to read the first or to forge either.
//
// A room holds no log, so it costs nothing while nobody sends. What it keeps of signals is one shared, bounded buffer.

import { attempt } from '../../errors.ts'
import { decodeReport } from '../../membership/report.ts'
import { parseRoomReport } from '../../sync/rooms/room-report.ts'
import { SignalBuffer } from '../../sync/signals/signal-buffer.ts'
import { checkSignal } from '../../sync/signals/signal.ts'
import { Timer } from '../../time/timer.ts'
import { Seat } from './seat.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { MessageOf } from '../../sync/links/messages.ts'
import type { Channel, PinnerNetwork } from '../../sync/network.ts'
import type { Clock } from '../../time/clock.ts'
import type { Memory, MemoryUser } from '../memory.ts'

/** Arrivals and departures within this time go out together. */
const ROSTER_DELAY_MS = 20
/** The longest that newcomers wait for a member who was alone to say how far its copy reaches. */
const SETTLE_MS = 2000
const SEAT_BYTES = 8 * 1024
/** What each seat remembers of each other member. */
const PAIR_BYTES = 400

export interface RoomInit {
  readonly network: PinnerNetwork
  readonly clock: Clock
  readonly memory: Memory
}

export class Room {
  readonly #init: RoomInit
  readonly #verifier: Verifier
  readonly #emptied: () => void
  readonly #seats = new Map<string, Seat>()
  readonly #buffer: SignalBuffer
  readonly #roster: Timer
  readonly #settling: Timer
  /** The member that was last alone here. */
  #first: string | undefined
  /** By peer, the session of each member that a report has listed. Their latest signals are kept too. */
  #listed = new Map<string, string>()

  constructor (verifier: Verifier, init: RoomInit, emptied: () => void) {
    this.#init = init
    this.#verifier = verifier
    this.#emptied = emptied
    this.#buffer = new SignalBuffer(init.clock, ({ peer, session }) => (this.#seats.get(peer)?.session ?? this.#listed.get(peer)) === session)
    this.#roster = new Timer(init.clock, () => { this.#seats.forEach(seat => { seat.flush() }) })
    this.#settling = new Timer(init.clock, () => { this.#roster.restart(0) })
  }

  get size (): number {
    return this.#seats.size
  }

  get peers (): string[] {
    return [...this.#seats.keys()]
  }

  memoryUsers (): MemoryUser[] {
    const { size } = this
    return [
      { bytes: this.#buffer.bytes + size * (SEAT_BYTES + size * PAIR_BYTES), release: () => { this.#buffer.dropGossip() || this.close() } },
      ...[...this.#seats].filter(([, { wire }]) => wire.bufferedBytes > 0).map(([peer, seat]) => ({ bytes: seat.wire.bufferedBytes, release: () => { this.#remove(peer, seat) } }))
    ]
  }

  /** Takes a channel whose peer has proved that it is a member. */
  admit (channel: Channel, join: MessageOf<'join'>): void {
    const { network, clock, memory } = this.#init
    const { peer } = channel
    const buffer = this.#buffer
    // A member that joins again has lost its end of the earlier channel.
    this.#seats.get(peer)?.close()
    if (this.size === 1 && !this.#seats.has(peer)) {
      this.#first = this.peers[0]
      this.#settling.restart(SETTLE_MS)
    }
    const seat: Seat = new Seat(channel, join, network.hasOutsiders(this.#verifier.id), {
      clock,
      signals: {
        self: network.peerId,
        buffer,
        // The transport has shown who the sender is, and its readers check the signature. Only what it passes on is checked here.
        accept: async signal => {
          await (signal.peer === peer ? undefined : checkSignal(signal, this.#verifier, network))
          buffer.add(signal)
        }
      },
      entryOf: other => this.#seats.get(other)?.entry,
      isSettling: () => this.#settling.waiting && this.#first !== peer,
      renewed: () => {
        this.#settle(peer)
        this.#tellOf(peer)
      },
      heard: message => { this.#passOn(peer, message) },
      left: farewell => { this.#remove(peer, seat, farewell) },
      active: bytes => { memory.grew(bytes) }
    })
    this.#seats.set(peer, seat)
    this.peers.filter(other => other !== peer).forEach(other => { seat.note(other) })
    seat.flush()
    this.#tellOf(peer)
  }

  /** Tells the members that the log has something new, so that those without a link make one. */
  wake (): void {
    this.#seats.forEach(seat => { seat.wake() })
  }

  close (): void {
    this.#seats.forEach(seat => { seat.close() })
    this.#seats.clear()
    this.#buffer.stop()
    this.#roster.stop()
    this.#settling.stop()
    this.#emptied()
  }

  #remove (peer: string, seat: Seat, farewell?: Uint8Array): void {
    seat.close()
    if (this.#seats.get(peer) === seat) {
      this.#seats.delete(peer)
      this.#buffer.forget(peer)
      this.#settle(peer)
      this.size === 0 ? this.close() : this.#tellOf(peer, farewell)
    }
  }

  #settle (peer: string): void {
    if (peer === this.#first) {
      this.#settling.cancel()
    }
  }

  #tellOf (peer: string, farewell?: Uint8Array): void {
    this.#seats.forEach((seat, other) => other === peer || seat.note(peer, farewell))
    this.#roster.start(ROSTER_DELAY_MS)
  }

  // A message names who it is for, or nobody if it is for all. It goes on under its sender's name.
  #passOn (from: string, message: MessageOf<'report' | 'receipt'>): void {
    const report = message.type === 'report' ? attempt(() => decodeReport(parseRoomReport(message.report).report)) : undefined
    if (report?.complete === true) {
      this.#listed = new Map(report.others.filter(({ status }) => status === 'present').map(({ peer, session }) => [peer, session]))
    }
    const recipients = message.peer === '' ? this.peers.filter(peer => peer !== from) : [message.peer]
    recipients.forEach(peer => this.#seats.get(peer)?.offer({ ...message, peer: from }))
  }
}
