import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { afterTest } from './cleanup.js'
import { portOf } from './proxy.js'

// A reverse proxy on loopback that sends each websocket where `routes` says for its exact path and query, as
// nginx would. It answers 404 for any other, and lists those in `missed`.
export async function startPathProxy (host = '127.0.0.1') {
  const routes = new Map()
  const missed = []
  const sockets = new Set()
  const server = createServer().on('upgrade', (request, near, head) => {
    sockets.add(near.on('error', () => {}))
    if (!routes.has(request.url)) {
      missed.push(request.url)
      near.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n')
      return
    }
    const far = connect(portOf(routes.get(request.url)), '127.0.0.1').on('error', () => near.destroy())
    sockets.add(far)
    far.write(`GET / HTTP/1.1\r\n${Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`)
    far.write(head)
    near.pipe(far).pipe(near)
  })
  await once(server.listen(0, host), 'listening')
  afterTest(() => {
    sockets.forEach(socket => socket.destroy())
    server.close()
  })
  return { routes, missed, origin: `ws://${host.includes(':') ? `[${host}]` : host}:${server.address().port}` }
}
