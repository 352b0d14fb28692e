import { withNode20Support } from './node-20.ts'
import type { Host } from './host.ts'

export const host: Host = {
  defaultSwarm: ['/ip4/127.0.0.1/tcp/0'],

  prepare: withNode20Support,

  async transports () {
    const [{ tcp }, { webSockets }] = await Promise.all([import('@libp2p/tcp'), import('@libp2p/websockets')])
    return [tcp(), webSockets()]
  },

  // In Node the default is the system's own resolver.
  dns: async () => (await import('@multiformats/dns')).dns()
}
