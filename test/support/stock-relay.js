import { createServer } from 'node:http'
import { host } from '../../dist/network/node/host.node.js'
import { afterTest } from './cleanup.js'
import { listen } from './proxy.js'

// A circuit relay with libp2p's own limits, and beside it a server that answers as Kubo's RPC API does.
export async function startStockRelay () {
  const [{ createLibp2p }, { circuitRelayServer }, { identify }, { noise }, { webSockets }, { yamux }] = await host.prepare(() =>
    Promise.all(['libp2p', '@libp2p/circuit-relay-v2', '@libp2p/identify', '@libp2p/noise', '@libp2p/websockets', '@libp2p/yamux'].map(name => import(name))))
  const node = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0/ws'] },
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { identify: identify(), relay: circuitRelayServer() }
  })
  afterTest(() => node.stop())

  const answer = (request, response) => {
    if (request.method !== 'POST') {
      response.writeHead(405).end('405 - Method Not Allowed\n')
    } else if (request.url !== '/api/v0/swarm/peers') {
      response.writeHead(404).end('404 page not found\n')
    } else {
      const peers = node.getConnections().map(({ remoteAddr, remotePeer }) => ({ Addr: String(remoteAddr), Peer: String(remotePeer), Identify: {} }))
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ Peers: peers.length === 0 ? null : peers }))
    }
  }
  const api = await listen(() => {}, 0, onConnection => createServer(answer).on('connection', onConnection))
  return { relayWSAddr: node.getMultiaddrs()[0].toString(), apiAddr: api.address }
}
