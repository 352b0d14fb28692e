import { MAX_MEMBERS } from '../../membership/report.ts'
import { Throttle } from '../../time/throttle.ts'
import { Timer } from '../../time/timer.ts'
import type { SignalBus } from './signal-bus.ts'
import type { ByteReader } from '../../encoding/byte-reader.ts'
import type { SignalKind } from '../../sync/signals/signal.ts'

const GREETING_MS_PER_MEMBER = 5

export interface MemberStatesInit<State> {
  readonly signals: SignalBus
  readonly kind: SignalKind
  readonly windowMS: number
  /** This member's state, or undefined if a newcomer need not be told anything. */
  encode(): Uint8Array | undefined
  decode(reader: ByteReader, peer: string): State
  /** A member's state has come, changed or gone. */
  changed(peer: string): void
}

/** The latest state of each other member, for as long as it is one, and the sending of this member's own. */
export class MemberStates<State> {
  readonly #init: MemberStatesInit<State>
  readonly #heard = new Map<string, { session: string, state: State, shown: boolean }>()
  readonly #window: Throttle
  readonly #greeting: Timer

  constructor (init: MemberStatesInit<State>) {
    const { signals, kind } = init
    const { hooks, clock } = signals
    this.#init = init
    this.#window = new Throttle(clock, init.windowMS, () => {
      const state = init.encode()
      if (state !== undefined) {
        signals.send(kind, state)
      }
    })
    this.#greeting = new Timer(clock, () => { this.send() })
    signals.listen(kind, (reader, { peer, session }) => { this.#hear(peer, session, init.decode(reader, peer)) })
    hooks.on('peers reset', () => {
      this.#reconsider()
      this.send()
    })
    hooks.on('members changed', () => { this.#reconsider() }).on('member arrived', isInRoom => {
      this.#reconsider()
      // Apart from identities and what a hub keeps, a newcomer takes only signals that name it. So every member sends again, after a random wait.
      if (kind !== 'identity' && !isInRoom && init.encode() !== undefined) {
        this.#greeting.start(clock.random() * GREETING_MS_PER_MEMBER * signals.replica.members().length)
      }
    })
  }

  get entries (): Array<[peer: string, state: State]> {
    return [...this.#heard].filter(([, { shown }]) => shown).map(([peer, { state }]) => [peer, state])
  }

  get (peer: string): State | undefined {
    const heard = this.#heard.get(peer)
    return heard?.shown === true ? heard.state : undefined
  }

  send (): void {
    this.#window.request()
  }

  stop (): void {
    this.#window.stop()
    this.#greeting.stop()
    this.#heard.clear()
  }

  // A state can come before news of its sender, and is shown when that follows.
  #hear (peer: string, session: string, state: State): void {
    const shown = this.#init.signals.replica.signals.isCurrent(peer, session)
    const earlier = this.#heard.get(peer)
    if (this.#heard.size >= 2 * MAX_MEMBERS) {
      [...this.#heard].filter(([, heard]) => !heard.shown).forEach(([other]) => this.#heard.delete(other))
    }
    this.#heard.set(peer, { session, state, shown })
    if (shown || earlier?.shown === true) {
      this.#init.changed(peer)
    }
  }

  #reconsider (): void {
    const { signals } = this.#init.signals.replica
    for (const [peer, heard] of this.#heard) {
      if (heard.shown !== signals.isCurrent(peer, heard.session)) {
        heard.shown = !heard.shown
        // A lost member may come back without knowing that it was away, so its state is kept.
        if (!heard.shown && !signals.mayReturn(peer, heard.session)) {
          this.#heard.delete(peer)
        }
        this.#init.changed(peer)
      }
    }
  }
}
