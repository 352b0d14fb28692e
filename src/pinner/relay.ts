import { EventEmitter } from 'eventemitter3'
import { readNodeOptions } from '../app/ipfs-options.ts'
import { Lifecycle } from '../app/lifecycle.ts'
import { reportError } from '../collaboration/report-error.ts'
import { startRelay } from '../network/start-network.ts'
import { OptionReader } from '../options.ts'
import { readLimit } from './limits.ts'
import type { Relay, RelayEvents, RelayOptions } from './types.ts'
import type { Running } from '../app/lifecycle.ts'
import type { IpfsNode } from '../network/ipfs-node.ts'

/** Makes a relay, through which the peers of any app find and reach each other. It stores only its peer id. */
export function createRelay (options?: RelayOptions): Relay {
  return new AnyAppRelay(new OptionReader(options))
}

class AnyAppRelay extends EventEmitter<RelayEvents> implements Relay {
  readonly #lifecycle: Lifecycle<Running>

  constructor (options: OptionReader) {
    super()
    const ipfs = options.nested('ipfs')
    const { relays, ...settings } = readNodeOptions(ipfs, '.peer-base/+relay')
    if (relays.length > 0) {
      throw ipfs.invalid('swarm', 'an address to listen on, without /p2p-websocket-star')
    }
    const maxConnections = readLimit(options.nested('limits'), 'maxConnections')
    this.#lifecycle = new Lifecycle(settings.repo, async repo => startRelay({ ...settings, ...repo, maxConnections }), error => { reportError(error, this) })
  }

  get ipfs (): IpfsNode {
    return this.#lifecycle.node
  }

  async start (): Promise<void> {
    await this.#lifecycle.start()
  }

  async stop (): Promise<void> {
    await this.#lifecycle.stop()
  }

  async peerId (): Promise<string> {
    return (await this.#lifecycle.start()).node.libp2p.peerId.toString()
  }
}
