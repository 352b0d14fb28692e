import { peerIdFromString } from '@libp2p/peer-id'
import { NetworkError, toError } from '../../errors.ts'
import { systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { withoutPeer } from '../address.ts'
import { Dials } from './dials.ts'
import type { Bootstrap } from './bootstrap.ts'
import type { Discovery } from './discovery.ts'

const POLL_INTERVAL_MS = 2000

/** Finds peers on a relay that is not ours, and so passes on no announcements, by polling its Kubo RPC API. */
export class RelayApi {
  readonly #url: URL
  readonly #relay: Bootstrap
  readonly #discovery: Discovery
  readonly #report: (error: Error) => void
  readonly #requests = new Dials()
  readonly #next = new Timer(systemClock, () => { void this.#poll() })
  #failing = false
  #stopped = false

  constructor (api: URL, relay: Bootstrap, discovery: Discovery, report: (error: Error) => void) {
    this.#url = new URL(api)
    this.#url.pathname = api.pathname.replace(/(\/api\/v0(\/.*)?|\/)?$/, '/api/v0/swarm/peers')
    this.#relay = relay
    this.#discovery = discovery
    this.#report = report
  }

  /** To be called when the relay has been reached. Polling goes on for as long as it stays so. */
  start (): void {
    this.#next.restart(0)
  }

  stop (): void {
    this.#stopped = true
    this.#next.stop()
    this.#requests.stop()
  }

  async #poll (): Promise<void> {
    const relay = this.#relay.connection
    if (relay === undefined) {
      return
    }
    try {
      const circuit = withoutPeer(relay.remoteAddr).encapsulate(`/p2p/${relay.remotePeer}/p2p-circuit`)
      for (const peer of await this.#requests.run(async signal => this.#fetchPeers(signal))) {
        this.#discovery.found(peerIdFromString(peer), [circuit.encapsulate(`/p2p/${peer}`)])
      }
      this.#failing = false
    } catch (cause) {
      // The relay is up and its API is not, which is a mistake that nothing else would show.
      if (!this.#failing && !this.#stopped) {
        this.#report(new NetworkError(`Could not list the relay's peers at ${this.#url}: ${toError(cause).message}`, { cause }))
      }
      this.#failing = true
    }
    this.#next.start(POLL_INTERVAL_MS)
  }

  async #fetchPeers (signal: AbortSignal): Promise<string[]> {
    const response = await fetch(this.#url, { method: 'POST', redirect: 'error', signal })
    const text = await response.text()
    if (!response.ok) {
      throw new NetworkError(`It answered ${response.status}`)
    }
    // Kubo gives null, and not an empty list, when it has no peers.
    const { Peers } = JSON.parse(text) as { Peers: Array<{ Peer: string }> | null }
    return Peers === null ? [] : Peers.map(({ Peer }) => Peer)
  }
}
