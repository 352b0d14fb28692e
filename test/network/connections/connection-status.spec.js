import assert from 'node:assert/strict'
import { openTab } from '../../browser/tabs.js'
import { addressesOf, createApp, idOf, startPinner, startRelay } from '../../support/apps.js'
import { describeInBrowser } from '../../support/browser.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { startPathProxy } from '../../support/path-proxy.js'
import { portOf, spareAddress } from '../../support/proxy.js'
import { startStockRelay } from '../../support/stock-relay.js'
import { collect, until } from '../../support/until.js'

// Every test here also shows that none of this is an `error` event, which would fail it.
describe('app.connections()', () => {
  async function outcomesAt (bootstrap, options) {
    const app = createApp({ bootstrap, ...options })
    await app.start()
    await until(() => app.connections().every(({ state }) => state !== 'connecting'))
    return app.connections()
  }

  it('says whether each address is a pinner, a relay or a peer of this app', async () => {
    const [pinner, relay, peer] = [await startPinner(), await startRelay(), createApp()]
    const [url, [direct], { relayWSAddr }] = [`ws://127.0.0.1:${portOf(relay.address)}/`, await addressesOf(peer), await startStockRelay()]
    assert.deepEqual(await outcomesAt([pinner.address, url, direct], { relay: { relayWSAddr } }), [
      { address: relayWSAddr, state: 'connected', role: 'relay', peerId: relayWSAddr.split('/').at(-1) },
      { address: pinner.address, state: 'connected', role: 'pinner', peerId: idOf(pinner) },
      { address: url, state: 'connected', role: 'relay', peerId: idOf(relay) },
      { address: direct, state: 'connected', role: 'peer', peerId: idOf(peer) }
    ])
  })

  it('says why an address is of no use', async () => {
    const [pinner, otherPinner, otherPeer] = [await startPinner(), await startPinner({ name: 'another' }), createApp({ name: 'another' })]
    const [dead, own, { origin }] = [await spareAddress(), await spareAddress(), await startPathProxy()]
    const gone = createApp()
    await gone.start()
    const cases = [
      [dead, 'unreachable', /ECONNREFUSED/],
      [`ws://127.0.0.1:${portOf(dead)}`, 'unreachable', /ECONNREFUSED/],
      [`${origin}/wrong`, 'unreachable', /404/],
      [`${pinner.address}/p2p/${idOf(gone)}`, 'wrong-peer', /another id/],
      [own, 'wrong-peer', /own address/],
      [otherPinner.address, 'other-app', /pinner of an app with another name/],
      [(await addressesOf(otherPeer))[0], 'other-app', /does not run this app/]
    ]
    const outcomes = await outcomesAt(cases.map(([address]) => address), { swarm: own })
    cases.forEach(([address, state, why], index) => {
      const { error, ...outcome } = outcomes[index]
      assert.deepEqual([outcome.address, outcome.state, error.name], [address, state, 'NetworkError'], error.message)
      assert.match(error.message, why)
      assert.ok(error.message.startsWith(address))
    })
  })

  it('follows a pinner that comes, goes and returns, with one event for each change', async () => {
    const [swarm, repo] = [await spareAddress(), await temporaryDirectory()]
    const app = createApp({ bootstrap: swarm })
    const events = collect(app, 'connections changed')
    const untilIt = wanted => until(() => app.connections()[0].state === wanted)
    assert.deepEqual(app.connections(), [])
    await app.start()
    for (let round = 0; round < 2; round++) {
      await untilIt('unreachable')
      const pinner = await startPinner({ swarm, repo })
      await untilIt('connected')
      assert.equal(app.connections(), events.at(-1))
      await (round === 0 ? pinner : app).stop()
    }
    const states = events.map(([status]) => status?.state)
    assert.deepEqual(states.filter((state, index) => state !== 'unreachable' || states[index - 1] !== state), ['connecting', 'unreachable', 'connected', 'unreachable', 'connected', undefined])
    assert.deepEqual(app.connections(), [])
  })

  for (const [kind, start] of Object.entries({ pinner: startPinner, relay: startRelay })) {
    it(`says that a full ${kind} has turned it away, until there is room`, async () => {
      const server = await start({ limits: { maxConnections: 1 } })
      const [first, second] = [createApp({ swarm: [], bootstrap: server.address }), createApp({ swarm: [], bootstrap: server.address })]
      await first.start()
      await until(() => first.connections()[0].state === 'connected')
      const events = collect(second, 'connections changed')
      await second.start()
      await until(() => second.connections()[0].state === 'turned-away')
      assert.match(second.connections()[0].error.message, /maxConnections/)
      await first.stop()
      await until(() => server.ipfs.libp2p.getPeers().length === 1)
      // The server would hang up by itself after five seconds.
      await server.ipfs.libp2p.hangUp(second.ipfs.libp2p.peerId)
      await until(() => second.connections()[0].state === 'connected')
      assert.deepEqual(events.map(([{ state }]) => state), ['connecting', 'turned-away', 'connected'])
    })
  }
})

describeInBrowser('app.connections() in a browser', ({ newProfile }) => {
  it('tells a pinner from a dead port, and from an address that a page cannot dial', async () => {
    const [pinner, dead] = [await startPinner({ swarm: 'ws://127.0.0.1:0' }), await spareAddress()]
    const tab = await openTab(await newProfile(), { bootstrap: [pinner.address, `${dead}/ws`, dead] })
    const outcomes = () => tab.run(doc => doc.app.connections().map(({ state, role, error }) => role ?? error?.message.split(' cannot be reached: ')[1] ?? state))
    await until(async () => !(await outcomes()).includes('connecting'))
    assert.deepEqual(await outcomes(), ['pinner', `Could not connect to ws://127.0.0.1:${portOf(dead)}`, 'This platform cannot dial such an address'])
  })
})
