import { createLogger } from '../../logger.ts'
import { backoff, systemClock } from '../../time/clock.ts'
import { Dials } from './dials.ts'
import type { Cancel } from '../../time/clock.ts'
import type { Libp2p, PeerId } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'

const log = createLogger('discovery')

/** Past this many connections a peer has found the app, and membership finds it the rest. */
const ENOUGH_PEERS = 32
const MAX_CANDIDATES = 4096
const ANSWER_TIMEOUT_MS = 5000
const FIRST_RETRY_MS = 1000
const LAST_RETRY_MS = 600_000

export interface DiscoveryInit {
  readonly maxThrottleDelayMS: number
  runsApp(peerId: PeerId): boolean
}

/** Asks the peers that a relay's API or the LAN turns up whether they run this app, and keeps those that do. */
export class Discovery {
  readonly #libp2p: Libp2p
  readonly #init: DiscoveryInit
  readonly #dials = new Dials()
  /** `cancel` is set while the peer is being asked, or is not to be asked again yet. */
  readonly #candidates = new Map<string, { failures: number, cancel?: Cancel }>()
  #stopped = false

  constructor (libp2p: Libp2p, init: DiscoveryInit) {
    this.#libp2p = libp2p
    this.#init = init
  }

  found (peerId: PeerId, addresses: Multiaddr[]): void {
    const libp2p = this.#libp2p
    const candidate = this.#candidates.get(peerId.toString()) ?? { failures: 0 }
    if (this.#stopped || candidate.cancel !== undefined || peerId.equals(libp2p.peerId) || libp2p.getConnections(peerId).length > 0 ||
      libp2p.getPeers().length >= ENOUGH_PEERS || !this.#makeRoom()) {
      return
    }
    const wait = (delayMS: number, then: () => void): void => {
      candidate.cancel = this.#stopped ? undefined : systemClock.after(delayMS, then)
    }
    const failed = (): void => {
      wait(backoff(systemClock, ++candidate.failures, FIRST_RETRY_MS, LAST_RETRY_MS), () => { candidate.cancel = undefined })
    }
    const judge = (): void => {
      if (libp2p.getConnections(peerId).length > 0 && !this.#init.runsApp(peerId)) {
        libp2p.hangUp(peerId).catch(() => {})
        candidate.failures = Infinity
        failed()
      } else {
        this.#candidates.delete(peerId.toString())
      }
    }
    this.#candidates.set(peerId.toString(), candidate)
    // The random wait spreads the dials when many peers turn up at once.
    wait(systemClock.random() * this.#init.maxThrottleDelayMS, () => {
      this.#dials.run(async signal => libp2p.dial(addresses, { signal })).then(() => { wait(ANSWER_TIMEOUT_MS, judge) }, (error: unknown) => {
        log('could not reach %s: %o', peerId, error)
        failed()
      })
    })
  }

  stop (): void {
    this.#stopped = true
    this.#dials.stop()
    this.#candidates.forEach(({ cancel }) => cancel?.())
  }

  #makeRoom (): boolean {
    for (const [peer, { cancel }] of this.#candidates.size < MAX_CANDIDATES ? [] : this.#candidates) {
      if (cancel === undefined) {
        this.#candidates.delete(peer)
      }
    }
    return this.#candidates.size < MAX_CANDIDATES
  }
}
