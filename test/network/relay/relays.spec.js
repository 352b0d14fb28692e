import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { addressesOf, createApp, idOf, join, startPinner, startRelay, untilAllHave, visit } from '../../support/apps.js'
import { spareAddress } from '../../support/proxy.js'
import { startStockRelay } from '../../support/stock-relay.js'
import { until } from '../../support/until.js'

describe('relays', () => {
  const between = (a, b) => a.app.ipfs.libp2p.getConnections(b.app.ipfs.libp2p.peerId)

  async function assertTwoWay (first, second) {
    const expected = `${first.shared.value()}there and back`
    first.shared.insertAt(first.shared.length, 'there')
    await untilAllHave([second], first.shared.value())
    second.shared.insertAt(second.shared.length, ' and back')
    await untilAllHave([first], expected)
  }

  it('join peers that listen on nothing and know only a websocket-star address, for any app', async () => {
    const { address } = await startRelay()
    const spellings = { one: `${address}/p2p-websocket-star`, 'another/2': [`${address.replace('ip4', 'dns4')}/p2p-websocket-star`] }
    for (const [name, swarm] of Object.entries(spellings)) {
      const peers = [await join(undefined, {}, { name, swarm }), await join(undefined, {}, { name, swarm })]
      await assertTwoWay(...peers)
      assert.ok(between(...peers).every(connection => !connection.direct))
      assert.ok((await addressesOf(peers[0].app)).every(own => own.includes('/p2p-circuit/')))
    }
  })

  it('are left for a direct connection where there can be one', async () => {
    const relay = await startStockRelay()
    const options = { relay, transport: { maxThrottleDelayMS: 0 } }
    const peers = [await join(undefined, {}, { ...options, swarm: [] }), await join(undefined, {}, options)]
    await until(() => between(...peers).length > 0 && between(...peers).every(connection => connection.direct))
    await assertTwoWay(...peers)
  })

  it('may be down at the start, or restart: the app works offline and reconnects by itself', async () => {
    const swarm = `${await spareAddress()}/ws`
    const peers = await Promise.all([0, 1].map(() => join(undefined, {}, { swarm: [], relay: { relayWSAddr: swarm } })))
    for (const text of ['first', 'second']) {
      peers[0].shared.splice(0, peers[0].shared.length, text)
      const relay = await startRelay({ swarm })
      await untilAllHave(peers, text)
      await assertTwoWay(...peers)
      await relay.stop()
      await until(() => between(...peers).length === 0)
    }
  })

  it('serve thirty clients that come and go, and thirty more that arrive at once from one address', async function () {
    this.timeout(300_000)
    // The apps do not name the pinner, so it is no hub of theirs, and they need circuits.
    const relay = await startRelay()
    const pinner = await startPinner({ bootstrap: relay.address })
    for (const wave of ['first', 'second']) {
      const apps = Array.from({ length: 30 }, () => createApp({ swarm: [], bootstrap: relay.address }))
      const documents = await Promise.all(apps.map((app, index) => app.collaborate(`${wave} ${index >> 1}`, 'gset')))
      documents.forEach((document, index) => document.shared.add(index))
      // Each has reached its partner through a circuit, and the pinner as well.
      await until(() => documents.every((document, index) => document.shared.size === 2 && between(document, documents[index ^ 1]).length > 0))
      await Promise.all(documents.map(document => document.replication.whenPinned()))
      await Promise.all(apps.map(app => app.stop()))
    }
    assert.equal(pinner.status().collaborations, 30)
  })

  it('carry a 5 MB document to a late joiner, as TCP does', async () => {
    const relay = await startRelay()
    const text = randomBytes(3_750_000).toString('base64')
    const keys = await PeerBase.keys.generate()
    const [relayed, direct] = [await visit(relay, { keys }), await join(undefined, { keys })]
    relayed.shared.insertAt(0, text)
    const late = await visit(relay, { keys })
    await late.synced()
    assert.ok(late.shared.value() === text && between(late, relayed).every(connection => !connection.direct))
    direct.shared.insertAt(0, text)
    const overTcp = await join(direct, { keys })
    await overTcp.synced()
    assert.ok(overTcp.shared.value() === text)
  })

  describe("of somebody else's", () => {
    it('join peers through apiAddr, and get a 1 MB document past a cut at every 128 KiB', async () => {
      const relay = await startStockRelay()
      const writer = await join(undefined, {}, { swarm: [], relay })
      writer.shared.insertAt(0, randomBytes(750_000).toString('base64'))
      const reader = await join(undefined, {}, { swarm: [], relay })
      let connections = 0
      reader.app.ipfs.libp2p.addEventListener('connection:open', ({ detail }) => { connections += detail.limits === undefined ? 0 : 1 })
      await assertTwoWay(writer, reader)
      assert.ok(connections > 5, `${connections} limited connections`)
    })

    it('are asked about each peer within maxThrottleDelayMS, and a peer of another app is let go', async () => {
      const relay = await startStockRelay()
      const other = createApp({ name: 'another app', swarm: [], relay: { relayWSAddr: relay.relayWSAddr } })
      await until(async () => (await addressesOf(other)).length > 0)
      const [patient, prompt] = [2 ** 31 - 1, 0].map(maxThrottleDelayMS => createApp({ swarm: [], relay, transport: { maxThrottleDelayMS } }))
      const callers = new Set()
      other.ipfs.libp2p.addEventListener('peer:connect', ({ detail }) => callers.add(detail.toString()))
      await Promise.all([patient.start(), prompt.start()])
      await until(() => callers.size > 0 && other.ipfs.libp2p.getPeers().length === 1)
      assert.deepEqual(callers, new Set([idOf(prompt)]))
    })

    it('have an API that does not answer reported', async () => {
      const { relayWSAddr } = await startStockRelay()
      const app = createApp({ relay: { relayWSAddr, apiAddr: await spareAddress() } })
      await app.start()
      await until(() => app.errors.length > 0)
      assert.match(app.errors.pop().message, /Could not list the relay's peers at http:\/\/127\.0\.0\.1:\d+\/api\/v0\/swarm\/peers/)
      assert.throws(() => PeerBase('test', { ipfs: { relay: { apiAddr: '/ip4/127.0.0.1/tcp/5001' } } }), { name: 'InvalidOptionError', message: /relayWSAddr/ })
    })
  })
})
