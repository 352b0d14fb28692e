import { once } from 'node:events'
import { getYDoc, setupWSConnection } from '@y/websocket-server/utils'
import { WebSocket, WebSocketServer } from 'ws'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'

const ROOM = 'shared'

function replicaOf (document, type, synced) {
  const root = type === 'text' ? document.getText() : document.getMap()
  return {
    synced: () => synced,
    // An `update` listener would make Yjs encode, and an observer would make it describe, each change.
    onChange: listener => document.on('afterTransaction', listener),
    transact: change => document.transact(change),
    insert: (index, text) => root.insert(index, text),
    length: () => root.length,
    put: (key, value) => root.set(key, value),
    get: key => root.get(key),
    value: () => root.toJSON(),
    settle () {}
  }
}

// The stock server, with no TLS and no persistence. Its own copy of the document is the replica.
export async function host (type) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', setupWSConnection)
  await once(server, 'listening')
  return { invitation: `ws://127.0.0.1:${server.address().port}`, replica: replicaOf(getYDoc(ROOM), type) }
}

// The provider asks for the document as its socket opens, so that is the moment at which it counts as connected.
export async function connect (type, _repo, url) {
  const document = new Y.Doc()
  const provider = new WebsocketProvider(url, ROOM, document, { WebSocketPolyfill: WebSocket, disableBc: true })
  const synced = new Promise(resolve => provider.once('sync', resolve))
  await new Promise(resolve => provider.on('status', ({ status }) => status === 'connected' && resolve()))
  return () => replicaOf(document, type, synced)
}
