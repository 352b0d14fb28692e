import assert from 'node:assert/strict'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'

// Forwards one client to a loopback port. The proxy's sockets close when the processes at their ends do.
export async function countingProxy (target) {
  const sockets = []
  const server = createServer({ noDelay: true }, near => {
    const far = connect({ port: target, host: '127.0.0.1', noDelay: true })
    near.on('error', () => far.destroy()).pipe(far).on('error', () => near.destroy()).pipe(near)
    sockets.push(near)
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  return {
    port: server.address().port,

    // The bytes that the client sends and receives during `work`, with all framing and encryption.
    async count (work) {
      const [socket] = sockets
      const { bytesRead, bytesWritten } = socket
      await work()
      assert.ok(sockets.length === 1 && !socket.destroyed, 'The client did not keep to its one connection')
      return { sentBytes: socket.bytesRead - bytesRead, receivedBytes: socket.bytesWritten - bytesWritten }
    }
  }
}
