import assert from 'node:assert/strict'
import { multiaddr } from '@multiformats/multiaddr'
import PeerBase from 'peer-base'
import { addressesOf, createApp, idOf, join, startPinner, untilAllHave, visit } from '../../support/apps.js'
import { listen, spareAddress } from '../../support/proxy.js'
import { until } from '../../support/until.js'

const isConnected = (app, other) => app.ipfs.libp2p.getPeers().some(peer => peer.toString() === idOf(other))

describe("the option pinners: 'named'", () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  ;[{ pinners: 'named' }, { strict: true }].forEach(options => {
    it(`sends a named pinner and its follower everything, and a stranger nothing, given ${JSON.stringify(options)}`, async () => {
      const follow = await spareAddress()
      const follower = await startPinner({ follow })
      const named = await startPinner({ swarm: follow, trust: idOf(follower) })
      const member = await join(undefined, { keys }, { ...options, bootstrap: named.address })
      const stranger = await startPinner({ bootstrap: [named.address, ...await addressesOf(member.app)] })
      const careless = await createApp({ bootstrap: named.address }).collaborate('other', 'text', { keys })
      await until(() => isConnected(member.app, stranger))
      for (const [document, count] of [[member, 2], [careless, 3]]) {
        document.shared.insertAt(0, 'x')
        await document.replication.whenPinned({ count })
      }
      const names = []
      for await (const { name } of stranger.collaborations()) {
        names.push(name)
      }
      assert.deepEqual([names, member.replication.pinnerPeers()], [['other'], new Set([named, follower].map(idOf))])
    })
  })

  it('dials no private address that only a stranger named, and still dials those of members', async () => {
    const hub = await startPinner()
    const dialled = []
    const bait = await listen(socket => dialled.push(socket.destroy()))
    const stranger = PeerBase('test', { ipfs: { repo: false, bootstrap: hub.address, announce: bait.address } })
    const [careful, careless] = await Promise.all(['named', 'any'].map(pinners => visit(hub, { keys }, { pinners })))
    await stranger.start()
    try {
      const approach = async ({ app }) => {
        await until(() => app.ipfs.libp2p.getMultiaddrs().length > 0)
        await stranger.ipfs.libp2p.dial(multiaddr((await addressesOf(app))[0]))
        await until(async () => (await app.ipfs.libp2p.peerStore.get(stranger.ipfs.libp2p.peerId).catch(() => {}))?.addresses.length > 0)
      }
      await approach(careful)
      await assert.rejects(careful.app.ipfs.libp2p.dial(multiaddr(bait.address)), { name: 'DialDeniedError' })
      assert.equal(dialled.length, 0)
      await approach(careless)
      await until(() => dialled.length > 0)
    } finally {
      await stranger.stop()
    }
    const listener = await join(undefined, { keys }, { bootstrap: hub.address })
    await until(() => careful.app.ipfs.libp2p.getConnections(listener.app.ipfs.libp2p.peerId).some(({ direct }) => direct) && careful.outboundConnectionCount() > 1)
    await hub.stop()
    listener.shared.insertAt(0, 'direct')
    await untilAllHave([careful], 'direct')
  })

  it('refuses any other value', () => {
    assert.throws(() => PeerBase('test', { pinners: 'trusted' }), { name: 'InvalidOptionError', message: /"any", "named"/ })
  })
})
