import { MAX_MEMBERS } from '../../membership/report.ts'
import { Throttle } from '../../time/throttle.ts'
import { Timer } from '../../time/timer.ts'
import type { Airwaves } from './airwaves.ts'
import type { ByteReader } from '../../encoding/byte-reader.ts'
import type { SignalKind } from '../../sync/signal.ts'

const GREETING_MS_PER_MEMBER = 5

export interface MemberStatesInit<State> {
  readonly airwaves: Airwaves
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
    const { airwaves, kind } = init
    const { succession, clock } = airwaves
    this.#init = init
    this.#window = new Throttle(clock, init.windowMS, () => {
      const state = init.encode()
      if (state !== undefined) {
        airwaves.send(kind, state)
      }
    })
    this.#greeting = new Timer(clock, () => { this.send() })
    airwaves.listen(kind, (reader, { peer, session }) => { this.#hear(peer, session, init.decode(reader, peer)) })
    succession.on('switched', () => {
      this.#reconsider()
      this.send()
    })
    succession.on('members changed', () => { this.#reconsider() }).on('member arrived', () => {
      this.#reconsider()
      // A newcomer takes only what names it, and identities. Every member greets it, so they spread that out.
      if (kind !== 'identity' && init.encode() !== undefined) {
        this.#greeting.start(clock.random() * GREETING_MS_PER_MEMBER * airwaves.replica.members().length)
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
    const shown = this.#init.airwaves.replica.signals.isCurrent(peer, session)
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
    const { signals } = this.#init.airwaves.replica
    for (const [peer, heard] of this.#heard) {
      if (heard.shown !== signals.isCurrent(peer, heard.session)) {
        heard.shown = !heard.shown
        // One that is only lost may come back, and does not know that it was away.
        if (!heard.shown && !signals.mayReturn(peer, heard.session)) {
          this.#heard.delete(peer)
        }
        this.#init.changed(peer)
      }
    }
  }
}
