import { once } from 'node:events'
import { setupWSConnection } from '@y/websocket-server/utils'
import { WebSocket, WebSocketServer } from 'ws'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'
import { documentOf } from './yjs-document.js'

// Each provider listens for the process's exit.
process.setMaxListeners(0)

// The stock server, with no TLS and no persistence.
export async function serve (port) {
  const server = new WebSocketServer({ host: '127.0.0.1', port }).on('connection', setupWSConnection)
  await once(server, 'listening')
  return server.address().port
}

// Each document has a socket of its own, so there is no connection to wait for before opening one.
export function startClient (port) {
  return {
    connected () {},
    open (name) {
      // With BroadcastChannel, clients in one process would bypass the server.
      const provider = new WebsocketProvider(`ws://127.0.0.1:${port}`, name, new Y.Doc(), { WebSocketPolyfill: WebSocket, disableBc: true })
      return documentOf(provider.awareness, new Promise(resolve => provider.once('sync', resolve)))
    }
  }
}
