import { once } from 'node:events'
import { HocuspocusProvider, HocuspocusProviderWebsocket } from '@hocuspocus/provider'
import { Server } from '@hocuspocus/server'
import { WebSocket } from 'ws'
import { documentOf } from './yjs-document.js'

// The stock server, with no extensions. Its own `listen` binds every interface, whatever its `address` option says.
export async function serve (port) {
  const { httpServer } = new Server()
  await once(httpServer.listen(port, '127.0.0.1'), 'listening')
  return httpServer.address().port
}

// A client's documents share one socket.
export function startClient (port) {
  const websocketProvider = new HocuspocusProviderWebsocket({ url: `ws://127.0.0.1:${port}`, WebSocketPolyfill: WebSocket })
  const connected = new Promise(resolve => websocketProvider.on('open', resolve))
  return {
    connected: () => connected,
    open (name) {
      const provider = new HocuspocusProvider({ websocketProvider, name })
      provider.attach()
      return documentOf(provider.awareness, new Promise(resolve => provider.on('synced', resolve)))
    }
  }
}
