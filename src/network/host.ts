import type { DNS } from '@multiformats/dns'
import type { Libp2pOptions } from 'libp2p'

/** What the embedded node needs that differs by platform, imported as `#host`. */
export interface Host {
  readonly defaultSwarm: readonly string[]
  /** Runs `load`, which imports Helia and libp2p, with the platform made fit for them. */
  prepare<T>(load: () => Promise<T>): Promise<T>
  transports(): Promise<NonNullable<Libp2pOptions['transports']>>
  /** Discovery on the LAN, where the platform has it. */
  mdns?(service: string): Promise<NonNullable<Libp2pOptions['peerDiscovery']>[number]>
  /** Never a public service that the app did not name. */
  dns(): Promise<DNS>
}
