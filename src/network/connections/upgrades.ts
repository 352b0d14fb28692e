import { NetworkError } from '../../errors.ts'
import { backoff, systemClock, waitUntil } from '../../time/clock.ts'
import { closeIfUnused } from './connection-changes.ts'
import type { Connection, Libp2p, PeerId } from '@libp2p/interface'

const WEBRTC_WAIT_MS = 10_000
const PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 300_000
const FIRST_REFUSAL_MS = 20_000
const FORGET_FAILURES_MS = 3_600_000

/**
 * Sets up WebRTC with members that a hub serves already. Each attempt costs the hub a circuit, so they are made one at a
 * time, with a pause that grows while they fail, and a peer with which one has failed is left alone for longer each time.
 */
export class Upgrades {
  readonly #libp2p: Libp2p
  readonly #failed = new Map<string, { count: number, until: number }>()
  #isBusy = false
  #notBefore = 0
  #failures = 0

  constructor (libp2p: Libp2p) {
    this.#libp2p = libp2p
  }

  /** `dial` makes the circuit, on which either end offers WebRTC by itself. Rejects at once if it is not this peer's turn. */
  async connect (peerId: PeerId, dial: () => Promise<Connection>, signal: AbortSignal): Promise<Connection> {
    const peer = peerId.toString()
    const now = Date.now()
    const direct = (): Connection | undefined => this.#libp2p.getConnections(peerId).find(({ direct, status }) => direct && status === 'open')
    this.#failed.forEach(({ until }, other) => now - until > FORGET_FAILURES_MS && this.#failed.delete(other))
    if (this.#isBusy || now < this.#notBefore || now < (this.#failed.get(peer)?.until ?? 0)) {
      throw new NetworkError('WebRTC is not tried now')
    }
    this.#isBusy = true
    const circuit = await dial().catch(() => undefined)
    await waitUntil(systemClock, WEBRTC_WAIT_MS, () => circuit === undefined || signal.aborted || direct() !== undefined)
    const connection = direct()
    this.#isBusy = false
    this.#failures = connection === undefined ? this.#failures + 1 : 0
    this.#notBefore = Date.now() + backoff(systemClock, this.#failures + 1, PAUSE_MS, LONGEST_PAUSE_MS)
    closeIfUnused(circuit)
    if (connection === undefined) {
      // A circuit that could not be made says nothing of WebRTC with that peer.
      const count = (this.#failed.get(peer)?.count ?? 0) + 1
      if (circuit !== undefined) {
        this.#failed.set(peer, { count, until: Date.now() + backoff(systemClock, count, FIRST_REFUSAL_MS, FORGET_FAILURES_MS) })
      }
      throw new NetworkError('WebRTC has failed')
    }
    return connection
  }
}
