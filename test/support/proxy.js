import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { afterTest } from './cleanup.js'

// A loopback TCP server that is closed, with its connections, when the test ends.
export async function listen (onConnection, port = 0, create = createServer) {
  const sockets = new Set()
  const server = create(socket => {
    sockets.add(socket.on('error', () => {}))
    onConnection(socket)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  const close = async () => {
    sockets.forEach(socket => socket.destroy())
    await new Promise(resolve => server.close(resolve))
  }
  afterTest(close)
  return { port: server.address().port, address: `/ip4/127.0.0.1/tcp/${server.address().port}`, sockets, close }
}

// The system gives out ports from 32768 up, to any process at any moment. Each mocha worker has a range of its own below that.
const SPARE_PORTS = 1000
const firstSparePort = 12_000 + SPARE_PORTS * (Number(process.env.MOCHA_WORKER_ID ?? 0) % 20)
let sparePorts = process.pid

// An address that nothing listens on yet.
export async function spareAddress () {
  const server = await listen(() => {}, firstSparePort + sparePorts++ % SPARE_PORTS).catch(error => error.code === 'EADDRINUSE' ? undefined : Promise.reject(error))
  await server?.close()
  return server?.address ?? spareAddress()
}

export function portOf (address) {
  return Number(/\/tcp\/(\d+)/.exec(address)[1])
}

// Forwards to a loopback address. `pass(direction, data, sockets)` says whether each chunk goes through.
export async function proxy (target, pass = () => true, create = createServer, port = 0) {
  return listen(near => {
    const far = connect(portOf(target), '127.0.0.1').on('error', () => {})
    afterTest(() => far.destroy())
    near.on('data', data => pass('up', data, [near, far]) && far.write(data))
    far.on('data', data => pass('down', data, [near, far]) && near.write(data))
  }, port, create)
}

// The same as a slow line, on which what comes from the target arrives at about `bytesPerSecond`.
export async function slowProxy (target, bytesPerSecond) {
  const slice = Math.ceil(bytesPerSecond / 50)
  return listen(near => {
    const far = connect(portOf(target), '127.0.0.1').on('error', () => {})
    const pace = setInterval(() => {
      const data = far.read(Math.min(slice, far.readableLength))
      void (data && near.write(data))
    }, 20)
    near.pipe(far)
    near.on('close', () => {
      clearInterval(pace)
      far.destroy()
    })
  })
}
