import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { Handle } from '../../../events/handle.ts'
import { MAX_PEER_ID_BYTES } from '../../../membership/report.ts'
import { MAX_TALLIED_PEERS } from '../../../sync/links/traffic.ts'
import { Timer } from '../../../time/timer.ts'
import { MemberStates } from '../../signals/member-states.ts'
import type { ByteReader } from '../../../encoding/byte-reader.ts'
import type { EventQueue } from '../../../events/event-queue.ts'
import type { InOut, Tally } from '../../../sync/links/traffic.ts'
import type { Feature, FeatureHost } from '../../feature.ts'
import type { SignalBus } from '../../signals/signal-bus.ts'
import type { EventEmitter } from 'eventemitter3'

const INTERVAL_MS = 1000
/** Beyond this many members each reports less often, so that together they send no more. */
const MEMBERS_AT_FULL_RATE = 20

export interface Counts {
  total: InOut
  perPeer: Map<string, InOut>
}

/** Of one member's links in this collaboration, since it opened it. */
export interface PeerStats {
  /** The peers that push to it, and those that it pushes to. */
  connections: { inbound: Set<string>, outbound: Set<string> }
  /** In bytes. */
  traffic: Counts
  messages: Counts
}

export interface StatsEvents {
  'peer updated': [peerId: string, stats: PeerStats]
}

export interface Stats extends EventEmitter<StatsEvents> {}

export function statsFeature (host: Pick<FeatureHost, 'events'>, signals: SignalBus): Feature<{ readonly stats: Stats }> {
  const reporter = new StatsReporter(host, signals)
  return () => ({ get stats () { return reporter.stats } })
}

/** Members report only while one of them says that it is listening. */
export class StatsReporter {
  readonly #signals: SignalBus
  readonly #events: EventQueue
  readonly #emitter = new Handle<StatsEvents>()
  readonly #others: MemberStates<{ listening: boolean, stats: PeerStats }>
  readonly #tick: Timer
  #handedOut = false
  #listening = false
  #mustSend = false
  #ticks = 0

  constructor ({ events }: Pick<FeatureHost, 'events'>, signals: SignalBus) {
    this.#signals = signals
    this.#events = events
    this.#tick = new Timer(signals.clock, () => { this.#report() })
    signals.hooks.on('stopped', () => { [this.#tick, this.#others].forEach(part => { part.stop() }) })
    this.#others = new MemberStates({
      signals,
      kind: 'stats',
      windowMS: 0,
      encode: () => this.#listening || this.#mustSend ? encodeStats(this.#listening, this.#measure()) : undefined,
      decode: reader => ({ listening: reader.boolean(), stats: decodeStats(reader) }),
      changed: peer => {
        const { listening = false, stats } = this.#others.get(peer) ?? {}
        if (listening) {
          this.#tick.start(0)
        }
        if (stats !== undefined) {
          this.#fire(peer, stats)
        }
      }
    })
  }

  /** An emitter does not say when it gains a listener, so from now on it is looked at on each tick. */
  get stats (): Stats {
    this.#handedOut = true
    this.#tick.start(0)
    return this.#emitter
  }

  #report (): void {
    const wasListening = this.#listening
    const isWanted = this.#others.entries.some(([, { listening }]) => listening)
    const spacing = Math.ceil(this.#signals.replica.members().length / MEMBERS_AT_FULL_RATE)
    this.#listening = this.#emitter.listenerCount('peer updated') > 0
    this.#mustSend = wasListening !== this.#listening || (isWanted && this.#ticks++ % spacing === 0)
    if (this.#mustSend) {
      this.#others.send()
    }
    if (this.#handedOut || isWanted) {
      this.#tick.start(INTERVAL_MS)
    }
    if (this.#listening) {
      this.#fire(this.#signals.self, this.#measure())
    }
  }

  #measure (): PeerStats {
    const { openLinks, traffic } = this.#signals.replica
    const peersOf = (links: typeof openLinks): Set<string> => new Set(links.slice(0, MAX_TALLIED_PEERS).map(link => link.peer))
    const counts = (unit: keyof Tally): Counts =>
      ({ total: { ...traffic.total[unit] }, perPeer: new Map([...traffic.perPeer].map(([peer, tally]) => [peer, { ...tally[unit] }])) })
    return {
      connections: { inbound: peersOf(openLinks.filter(link => link.peerPushing)), outbound: peersOf(openLinks.filter(link => link.pushing)) },
      traffic: counts('bytes'),
      messages: counts('messages')
    }
  }

  #fire (peer: string, stats: PeerStats): void {
    this.#events.add(this.#emitter, 'peer updated', peer, stats)
    this.#events.flush()
  }
}

function encodeStats (listening: boolean, { connections, traffic, messages }: PeerStats): Uint8Array {
  const out = new ByteWriter().boolean(listening)
  for (const peers of [connections.inbound, connections.outbound]) {
    out.list([...peers], peer => out.string(peer))
  }
  for (const { total, perPeer } of [traffic, messages]) {
    out.uint(total.in).uint(total.out).list([...perPeer], ([peer, count]) => out.string(peer).uint(count.in).uint(count.out))
  }
  return out.finish()
}

function decodeStats (reader: ByteReader): PeerStats {
  const peer = (): string => reader.string(MAX_PEER_ID_BYTES)
  const peers = (): Set<string> => new Set(reader.list(peer, MAX_TALLIED_PEERS))
  const inOut = (): InOut => ({ in: reader.uint(), out: reader.uint() })
  const counts = (): Counts => ({ total: inOut(), perPeer: new Map(reader.list(() => [peer(), inOut()], MAX_TALLIED_PEERS)) })
  return { connections: { inbound: peers(), outbound: peers() }, traffic: counts(), messages: counts() }
}
