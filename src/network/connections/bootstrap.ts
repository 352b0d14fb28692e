import { NetworkError, toError } from '../../errors.ts'
import { createLogger } from '../../logger.ts'
import { backoff, systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { peerOf } from '../address.ts'
import { Dials } from './dials.ts'
import type { Connection, Libp2p, PeerId } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'

const log = createLogger('bootstrap')

const FIRST_RETRY_MS = 200
const LAST_RETRY_MS = 10_000

export interface BootstrapInit {
  /** Dials the address even if the peer is connected some other way. */
  readonly force?: boolean
  connected?(peer: PeerId): void
  /** A dial has failed, or the connection has ended. */
  failed?(error: Error): void
}

/** Stays connected to one peer, at any of its addresses, for as long as it runs. */
export class Bootstrap {
  readonly #libp2p: Libp2p
  readonly #addresses: Multiaddr[]
  readonly #init: BootstrapInit
  readonly #retry = new Timer(systemClock, () => { void this.#dial() })
  readonly #dials = new Dials()
  #peer: PeerId | undefined
  #failures = 0
  #isExpected = false

  constructor (libp2p: Libp2p, addresses: Multiaddr[], init: BootstrapInit = {}) {
    this.#libp2p = libp2p
    this.#addresses = addresses
    this.#init = init
    // All the peers of an app may be given one list, with their own address in it.
    if (peerOf(addresses[0]) === libp2p.peerId.toString()) {
      init.failed?.(new NetworkError('Can not dial self'))
    } else {
      libp2p.addEventListener('peer:disconnect', this.#onDisconnect)
      this.#isExpected = true
      void this.#dial()
    }
  }

  /** Whether the first dial is under way, or one that `retryNow` asked for. */
  get isConnecting (): boolean {
    return this.#isExpected
  }

  get connection (): Connection | undefined {
    return this.#peer && this.#libp2p.getConnections(this.#peer).find(({ status }) => status === 'open')
  }

  retryNow (): void {
    this.#failures = 0
    if (this.#retry.waiting) {
      this.#isExpected = true
      this.#retry.restart(0)
    }
  }

  stop (): void {
    this.#libp2p.removeEventListener('peer:disconnect', this.#onDisconnect)
    this.#retry.stop()
    this.#dials.stop()
  }

  async #dial (): Promise<void> {
    let failure: Error | undefined
    try {
      const { remotePeer } = await this.#dials.run(async signal => this.#libp2p.dial(this.#addresses, { signal, force: this.#init.force }))
      this.#peer = remotePeer
      this.#failures = 0
      this.#init.connected?.(remotePeer)
      // The tag keeps the connection when libp2p has too many and closes some.
      await this.#libp2p.peerStore.merge(remotePeer, { tags: { 'peer-base-bootstrap': { value: 100 } } })
    } catch (error) {
      failure = toError(error)
      log('could not reach %s: %o', this.#addresses, error)
    }
    this.#isExpected = false
    if (this.connection === undefined) {
      this.#retryLater(failure)
    }
  }

  #retryLater (failure: Error = new NetworkError('The connection has ended')): void {
    this.#init.failed?.(failure)
    // All of a pinner's peers lose it at the same moment, so their waits are spread more widely than others are.
    this.#retry.start(backoff(systemClock, ++this.#failures, FIRST_RETRY_MS, LAST_RETRY_MS) * (0.5 + systemClock.random() / 2))
  }

  readonly #onDisconnect = ({ detail }: CustomEvent<PeerId>): void => {
    if (detail.equals(this.#peer)) {
      this.#retryLater()
    }
  }
}
