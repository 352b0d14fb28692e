import { multiaddr } from '@multiformats/multiaddr'
import { withoutPath } from '../address.ts'
import type { Connection, Transport } from '@libp2p/interface'

// A URL's path and query are the `http-path` of its multiaddr. libp2p's patterns for addresses do not allow for one,
// so by itself it would neither dial such an address nor know a circuit through it for a circuit.

/** The same transport, judging whether it can dial an address by all but its path. */
export function allowingPaths<Components> (create: (components: Components) => Transport): (components: Components) => Transport {
  return components => {
    const transport = create(components)
    const dialFilter = transport.dialFilter.bind(transport)
    transport.dialFilter = addresses => addresses.filter(address => dialFilter([withoutPath(address)]).length > 0)
    return transport
  }
}

/** Marks a new connection through a relay with a path as relayed, and names that relay by its peer id alone. */
export function recogniseCircuit (connection: Connection): void {
  const parts = connection.remoteAddr.getComponents()
  const path = parts.findIndex(({ name }) => name === 'http-path')
  if (path >= 0 && parts.at(-2)?.name === 'p2p-circuit') {
    Object.assign(connection, { direct: false, remoteAddr: multiaddr(parts.slice(path + 1)) })
  }
}
