import { readNodeOptions } from '../app/ipfs-options.ts'
import { startRelay } from '../network/start-network.ts'
import { OptionReader } from '../options.ts'
import { readLimit } from './limits.ts'
import { Server } from './server.ts'
import type { Relay, RelayEvents, RelayOptions } from './types.ts'
import type { NodeSettings } from '../app/ipfs-options.ts'
import type { Running } from '../app/lifecycle.ts'
import type { Repo } from '../store/repo.ts'

/** Makes a relay, through which the peers of any app find and reach each other. It stores only its peer id. */
export function createRelay (given?: RelayOptions): Relay {
  const options = new OptionReader(given)
  const ipfs = options.nested('ipfs')
  const { relays, ...settings } = readNodeOptions(ipfs, '.peer-base/+relay')
  if (relays.length > 0) {
    throw ipfs.invalid('swarm', 'an address to listen on, without /p2p-websocket-star')
  }
  return new AnyAppRelay({ ...settings, maxConnections: readLimit(options.nested('limits'), 'maxConnections') })
}

type RelaySettings = NodeSettings & { maxConnections: number }

class AnyAppRelay extends Server<RelayEvents, Running> implements Relay {
  readonly #settings: RelaySettings

  constructor (settings: RelaySettings) {
    super(settings.repo)
    this.#settings = settings
  }

  protected async launch (repo: Repo): Promise<Running> {
    return startRelay({ ...this.#settings, ...repo })
  }
}
