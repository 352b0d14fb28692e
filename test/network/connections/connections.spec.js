import assert from 'node:assert/strict'
import { text } from 'node:stream/consumers'
import { multiaddr } from '@multiformats/multiaddr'
import { CID } from 'multiformats/cid'
import { sha256 } from 'multiformats/hashes/sha2'
import { LINK_PROTOCOL } from '../../../dist/network/channels/channel-stream.js'
import { addressesOf, createApp, idOf, join, untilAllHave } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { startProcess } from '../../support/process.js'
import { listen, portOf, proxy, spareAddress } from '../../support/proxy.js'
import { until } from '../../support/until.js'

describe('connections', () => {
  async function open (here, bootstrap) {
    here.app = here.PeerBase('test', { ipfs: { repo: false, bootstrap } })
    here.document = await here.app.collaborate('document', 'text')
    return (await here.app.ipfs.id()).addresses
  }

  async function stopsCleanly (peer) {
    await peer.run(({ app }) => app.stop())
    assert.deepEqual([await peer.release(), peer.stderr], [0, ''])
  }

  it('listens on loopback by default, and gives dialable addresses', async () => {
    const app = createApp()
    assert.throws(() => app.ipfs, { name: 'StoppedError' })
    await app.start()
    const { id, addresses } = await app.ipfs.id()
    assert.equal(addresses.length, 1)
    assert.match(addresses[0], new RegExp(`^/ip4/127\\.0\\.0\\.1/tcp/\\d+/p2p/${id}$`))
    assert.deepEqual(app.ipfs.libp2p.getDialQueue(), [])
  })

  it('embeds a Helia node that fetches blocks from another', async () => {
    const provider = createApp({ repo: await temporaryDirectory() })
    const fetcher = createApp({ bootstrap: await addressesOf(provider) })
    const bytes = new TextEncoder().encode('a block')
    const cid = CID.createV1(0x55, await sha256.digest(bytes))
    await provider.ipfs.blockstore.put(cid, bytes)
    await fetcher.start()
    assert.equal(await text(fetcher.ipfs.blockstore.get(cid)), 'a block')
  })

  it('names a port that is taken, and starts once it is free', async () => {
    const taken = await listen(() => {})
    const app = createApp({ swarm: taken.address, repo: await temporaryDirectory() })
    await assert.rejects(app.start(), error => error.name === 'NetworkError' && /EADDRINUSE/.test(error.message) && !error.message.includes('\n'))
    await taken.close()
    assert.deepEqual(await addressesOf(app), [`${taken.address}/p2p/${idOf(app)}`])
  })

  it('works offline, and keeps dialling a bootstrap address that is down or restarts', async () => {
    const spare = await spareAddress()
    const client = await join(undefined, {}, { swarm: [], bootstrap: spare })
    for (const word of ['first', 'second']) {
      client.shared.splice(0, client.shared.length, word)
      const server = await join(undefined, {}, { swarm: spare })
      await untilAllHave([server], word)
      await server.app.stop()
    }
  })

  it('brings members together when the peers between them connect long after they announced themselves', async () => {
    const spare = await spareAddress()
    const hubs = [createApp(), createApp({ bootstrap: spare })]
    const members = await Promise.all(hubs.map(async hub => join(undefined, {}, { bootstrap: await addressesOf(hub) })))
    // The last of a lone member's announcements is the first to follow a pause of over five seconds.
    await Promise.all(hubs.map(hub => new Promise(resolve => {
      let last = Infinity
      hub.ipfs.libp2p.services.pubsub.addEventListener('message', () => {
        if (Date.now() - last > 5500) {
          resolve()
        }
        last = Date.now()
      })
    })))
    await proxy((await addressesOf(hubs[0]))[0], undefined, undefined, portOf(spare))
    await Promise.all(members.map(member => member.synced()))
    assert.equal(members[0].peers().size, 2)
  })

  it('carries topics again after a stream for them has died unnoticed', async () => {
    const first = await join(undefined, {})
    const { libp2p } = (await join(first, {})).app.ipfs
    const { streamsOutbound } = libp2p.services.pubsub
    await until(() => streamsOutbound.size === 1)
    // This is what gossipsub is left with when a stream closes before it has begun to listen for that.
    const [[peer, dead]] = streamsOutbound
    dead.rawStream.abort(new Error('Cut'))
    streamsOutbound.set(peer, dead)
    const [connection] = libp2p.getConnections()
    await libp2p.services.pubsub.createOutboundStream(connection.remotePeer, connection)
    assert.equal(streamsOutbound.get(peer).rawStream.writeStatus, 'writable')
  })

  it('has no unhandled rejection when a peer dies at any point of the handshake', async () => {
    const survivor = startProcess()
    const [address] = await survivor.run(open)
    await survivor.run(({ document }) => document.shared.insertAt(0, 'alive'))
    // Each connection is cut one chunk later than the last, until one lasts long enough to sync.
    let [chunks, allowed] = [0, 0]
    const cutter = await proxy(address, (_, __, sockets) => {
      if (!sockets[0].destroyed && ++chunks > allowed) {
        [chunks, allowed] = [0, allowed + 1]
        sockets.forEach(socket => socket.resetAndDestroy())
      }
      return !sockets[0].destroyed
    })
    const dying = await join(undefined, {}, { swarm: [] })
    const { libp2p } = dying.app.ipfs
    libp2p.components.connectionGater.denyDialMultiaddr = target => !target.toString().startsWith(cutter.address)
    await until(async () => {
      await libp2p.dial(multiaddr(cutter.address)).catch(() => {})
      return dying.shared.value() === 'alive'
    })
    assert.ok(allowed > 10, `only ${allowed} connections were cut`)

    const killed = startProcess()
    await killed.run(open, address)
    await killed.kill()
    await untilAllHave([await join(undefined, {}, { bootstrap: address })], 'alive')
    await stopsCleanly(survivor)
  })

  it('drops a stream that sends nonsense, and goes on', async () => {
    const victim = await join(undefined)
    const sender = await join(victim)
    await sender.synced()
    for (const nonsense of [new Uint8Array(9).fill(255), new Uint8Array([99, 0, 0, 0, 0, 0, 0, 0, 0])]) {
      const stream = await sender.app.ipfs.libp2p.dialProtocol(victim.app.ipfs.libp2p.peerId, LINK_PROTOCOL)
      stream.send(nonsense)
      await until(() => stream.status === 'reset')
    }
    sender.shared.insertAt(0, 'still on')
    await untilAllHave([victim], 'still on')
  })

  it('lets the process exit by itself when stopped in the middle of a dial', async () => {
    const silent = await listen(socket => socket.resume())
    const peer = startProcess()
    await peer.run(open, [silent.address, `${silent.address}/ws`])
    await until(() => silent.sockets.size === 2)
    // The limit is below the dial's own timeout, so it is `stop` that ends the dials.
    await Promise.all([stopsCleanly(peer), until(() => [...silent.sockets].every(socket => socket.destroyed), 10_000)])
  })
})
