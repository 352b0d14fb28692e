import { freeze } from '../../../crdt/element/freeze.ts'
import { lend } from '../../../crdt/element/loan.ts'
import { decodeValue } from '../../../crdt/element/read-value.ts'
import { encodeValue } from '../../../crdt/element/write-value.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { concatBytes, equalBytes } from '../../../encoding/bytes.ts'
import { Handle } from '../../../events/handle.ts'
import { pathKey } from '../../path-key.ts'
import { MemberStates } from '../../signals/member-states.ts'
import { checkMessageSize } from '../../signals/signal-bus.ts'
import type { Loan } from '../../../crdt/element/loan.ts'
import type { Feature, FeatureHost } from '../../feature.ts'
import type { SignalBus } from '../../signals/signal-bus.ts'
import type { EventEmitter } from 'eventemitter3'

/** Up to 40 updates a second go out. */
const WINDOW_MS = 25

export interface PresenceEvents<State = unknown> {
  /** `peerId` is whose state came, changed or went, and `author` the id of the identity that it acts for. */
  change: [states: ReadonlyMap<string, State>, peerId: string, author: string]
}

/** What each member is doing now, such as where its cursor is. It is never stored. */
export interface Presence<State = unknown> extends EventEmitter<PresenceEvents<State>> {
  /** The key of this peer's own state. */
  readonly peerId: string
  /** Replaces this peer's state with a copy of `state`. `null` or `undefined` withdraws it. */
  set(state: State | null | undefined): void
  /** By peer id, with this peer's own. It is the identical object until the next change. */
  get(): ReadonlyMap<string, State>
  /** The id of the identity that a peer in `get()` acts for, verified. */
  authorOf(peerId: string): string | undefined
}

/** One member's states, by the path of the sub that each is for. */
type States = Map<string, Shown>

interface Shown extends Loan {
  readonly bytes: Uint8Array
  readonly author: string
}

type PresenceHost = Pick<FeatureHost, 'events' | 'identity' | 'network' | 'strict'>

export function presenceFeature (host: PresenceHost, signals: SignalBus): Feature<{ readonly presence: Presence }> {
  const presences = new Presences(host, signals)
  return open => {
    let presence: Presence | undefined
    return { get presence () { return (presence ??= presences.open(open.path, () => { open.checkOpen() }, open.stopping)) } }
  }
}

/** The presence of a root and all its subs, which travels as one state. */
export class Presences {
  readonly #host: PresenceHost
  readonly #signals: SignalBus
  readonly #others: MemberStates<States>
  readonly #views = new Map<string, PresenceView>()
  #own: States | undefined

  constructor (host: PresenceHost, signals: SignalBus) {
    this.#host = host
    this.#signals = signals
    signals.hooks.on('closed', path => { this.#close(path) }).on('stopped', () => { this.#others.stop() })
    this.#others = new MemberStates({
      signals,
      kind: 'presence',
      windowMS: WINDOW_MS,
      encode: () => this.#own && concatBytes([new ByteWriter().bytes(signals.voucher).finish(), encodeStates(this.#own)]),
      decode: (reader, peer) => {
        const author = signals.authorOf(peer, reader.bytes())
        return new Map(reader.list(() => [reader.string(), decoded(reader.bytes().slice(), author)]))
      },
      changed: peer => { this.#show(peer, this.#others.get(peer)) }
    })
  }

  /** `checkOpen` throws once the collaboration at `path` has stopped. */
  open (path: readonly string[], checkOpen: () => void, isStopped: boolean): Presence {
    const key = pathKey(path)
    const view = new PresenceView(this.#host.network.peerId, state => {
      checkOpen()
      this.#set(key, state)
    }, this.#host.strict === true)
    if (!isStopped) {
      this.#others.entries.forEach(([peer, states]) => view.show(peer, states.get(key)))
      this.#views.set(key, view)
    }
    return view.presence
  }

  #close (path: readonly string[]): void {
    const key = pathKey(path)
    this.#views.get(key)?.clear()
    if (this.#views.delete(key)) {
      this.#set(key, undefined)
    }
  }

  #set (key: string, state: unknown): void {
    const own = new Map(this.#own)
    if (state != null) {
      own.set(key, decoded(encodeValue(state, 'state'), this.#host.identity.identity.id))
      checkMessageSize('The presence of a collaboration and its subs', encodeStates(own).length)
    } else if (!own.delete(key)) {
      return
    }
    this.#own = own
    this.#others.send()
    this.#show(this.#signals.self, own)
  }

  #show (peer: string, states: States | undefined): void {
    for (const [key, view] of this.#views) {
      const author = states?.get(key)?.author ?? view.authorOf(peer)
      if (view.show(peer, states?.get(key)) && view.presence.listenerCount('change') > 0) {
        this.#host.events.add(view.presence, 'change', view.get(), peer, author)
      }
    }
    this.#host.events.flush()
  }
}

class PresenceView {
  readonly presence: Presence
  readonly #shown: States = new Map()
  readonly #frozen: boolean
  #cached: Map<string, unknown> | undefined

  constructor (peerId: string, set: Presence['set'], frozen: boolean) {
    this.#frozen = frozen
    this.presence = Object.assign(new Handle<PresenceEvents>(), { peerId, set, get: () => this.get(), authorOf: (peer: string) => this.authorOf(peer) })
  }

  get (): ReadonlyMap<string, unknown> {
    this.#cached ??= new Map([...this.#shown].map(([peer, shown]) => [peer, lend(shown, ({ bytes }) => decodeValue(bytes))]))
    return this.#frozen ? freeze(this.#cached) : this.#cached
  }

  authorOf (peer: string): string | undefined {
    return this.#shown.get(peer)?.author
  }

  /** Returns whether that is a change. */
  show (peer: string, state: Shown | undefined): boolean {
    const shown = this.#shown.get(peer)
    if (state === undefined ? shown === undefined : shown?.author === state.author && equalBytes(shown.bytes, state.bytes)) {
      return false
    }
    if (state === undefined) {
      this.#shown.delete(peer)
    } else {
      this.#shown.set(peer, state)
    }
    this.#cached = undefined
    return true
  }

  clear (): void {
    this.#shown.clear()
    this.#cached = undefined
  }
}

function decoded (bytes: Uint8Array, author: string): Shown {
  return { bytes, value: decodeValue(bytes), fingerprint: undefined, author }
}

function encodeStates (states: States): Uint8Array {
  const out = new ByteWriter()
  return out.list([...states], ([key, { bytes }]) => out.string(key).bytes(bytes)).finish()
}
