import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { createLogger } from '../../logger.ts'
import { fitAddresses, readAddresses } from '../../membership/report.ts'
import { systemClock } from '../../time/clock.ts'
import { TokenBucket } from '../../time/token-bucket.ts'
import { dialableAt } from '../address.ts'
import { pinnerProtocol } from '../app-names.ts'
import { isSettled } from '../topics/topics.ts'
import { Bootstrap } from './bootstrap.ts'
import type { Connection, Libp2p } from '@libp2p/interface'

const log = createLogger('pinners')

const FORMAT = 1

/** Anyone may claim to be a pinner, so only this many are used at a time. */
const MAX_PINNERS = 8
/** Anyone may send a beacon, with any address in it. */
const DIAL_RATE = { perSecond: 0.2, burst: 2 * MAX_PINNERS }

/** The collaboration id under which a pinner publishes its addresses on the app's topic. No real id is all zeros. */
export const BEACON_ID = '00'.repeat(32)

export function encodeBeacon (addresses: readonly string[]): Uint8Array {
  const out = new ByteWriter().uint(FORMAT)
  return out.list(fitAddresses(addresses), address => out.string(address)).finish()
}

export interface PinnerDirectoryInit {
  readonly appName: string
  /** Whether the app has named or trusts the pinner. Those come before any other. */
  isPreferred(peer: string): boolean
  changed(): void
}

/** The app's pinners that this peer is connected to. It dials those that it hears of. */
export class PinnerDirectory {
  readonly #libp2p: Libp2p
  readonly #init: PinnerDirectoryInit
  readonly #connected = new Set<string>()
  readonly #heardOf = new Map<string, Bootstrap>()
  readonly #dialRate = new TokenBucket(systemClock, DIAL_RATE)
  readonly #identified = new WeakSet<Connection>()

  constructor (libp2p: Libp2p, init: PinnerDirectoryInit, signal: AbortSignal) {
    const protocol = pinnerProtocol(init.appName)
    this.#libp2p = libp2p
    this.#init = init
    libp2p.addEventListener('peer:identify', ({ detail: { peerId, protocols, connection } }) => {
      this.#identified.add(connection)
      if (protocols.includes(protocol) && connection.status === 'open' && !this.#connected.has(peerId.toString())) {
        this.#connected.add(peerId.toString())
        init.changed()
      }
    }, { signal })
    libp2p.addEventListener('peer:disconnect', ({ detail }) => {
      if (this.#connected.delete(detail.toString())) {
        init.changed()
      }
    }, { signal })
    signal.addEventListener('abort', () => { this.#heardOf.forEach(dialler => { dialler.stop() }) })
  }

  get pinners (): string[] {
    const { isPreferred } = this.#init
    return [...this.#connected].sort((a, b) => Number(isPreferred(b)) - Number(isPreferred(a))).slice(0, MAX_PINNERS)
  }

  /** Whether a new connection may yet turn out to be to a pinner. */
  get isIdentifying (): boolean {
    return this.#libp2p.getConnections().some(connection => !isSettled(connection) && !this.#identified.has(connection))
  }

  heard (peer: string, beacon: Uint8Array): void {
    try {
      const reader = new ByteReader(beacon)
      reader.format('beacon', FORMAT)
      this.#keepDialling(peer, readAddresses(reader))
    } catch (error) {
      log('bad beacon from %s: %o', peer, error)
    }
  }

  #keepDialling (peer: string, addresses: string[]): void {
    const earlier = this.#heardOf.get(peer)
    const dialable = dialableAt(peer, addresses)
    if (this.#connected.has(peer) || dialable.length === 0 || !this.#dialRate.take() || (earlier === undefined && !this.#makeRoomFor(peer))) {
      return
    }
    earlier?.stop()
    this.#heardOf.set(peer, new Bootstrap(this.#libp2p, dialable))
  }

  #makeRoomFor (peer: string): boolean {
    if (this.#heardOf.size < MAX_PINNERS) {
      return true
    }
    const gone = [...this.#heardOf.keys()].find(other => !this.#connected.has(other) && !this.#init.isPreferred(other))
    this.#heardOf.get(gone ?? '')?.stop()
    return this.#heardOf.delete(gone ?? '') || this.#init.isPreferred(peer)
  }
}
