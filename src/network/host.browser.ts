import { NetworkError } from '../errors.ts'
import type { Host } from './host.ts'

export const host: Host = {
  defaultSwarm: [],

  prepare: async load => load(),

  transports: async () => [(await import('./websockets.ts')).webSocketTransport(url => new WebSocket(url))],

  // The browser resolves the host of a websocket itself. Anything more would go to public DNS over HTTPS.
  dns: async () => (await import('@multiformats/dns')).dns({
    resolvers: {
      '.': async domain => { throw new NetworkError(`A browser cannot look up the DNS records of ${domain}`) }
    }
  })
}
