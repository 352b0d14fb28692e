import assert from 'node:assert/strict'
import { addressesOf, createApp, idOf, join, startPinner, startRelay, untilAllHave, visit } from '../../support/apps.js'
import { scaled } from '../../support/scale.js'
import { until } from '../../support/until.js'

describe('a peer with over 5000 topics', () => {
  const pubsubOf = node => node.ipfs.libp2p.services.pubsub
  const topicsKnownTo = (node, peer) => [...pubsubOf(node).topics].filter(([, peers]) => peers.has(idOf(peer))).length

  // The topics of so many open collaborations, or of so many apps on a relay, without the cost of opening them.
  function subscribe (node, count, kind = 'collaboration') {
    for (let index = 0; index < count; index++) {
      pubsubOf(node).subscribe(`peer-base/1/${kind}/${String(index).padStart(64, '0')}`)
    }
  }

  async function crowded (count, options) {
    const app = createApp(options)
    await app.start()
    subscribe(app, count)
    const last = await app.collaborate('document', 'text')
    last.shared.insertAt(0, 'found')
    return last
  }

  it('is found by a neighbour in the last collaboration that it opened, at scale', async () => {
    const count = scaled(0, 5100)
    const last = await crowded(8000 - count)
    await Promise.all(Array.from({ length: count }, (_, index) => last.app.collaborate(`other ${index}`, 'gset')))
    const neighbour = await join(last)
    await untilAllHave([neighbour], 'found')
    await until(() => topicsKnownTo(neighbour.app, last.app) === 8002)
  })

  it('is found through a pinner or a relay that it reaches later', async () => {
    for (const start of [startPinner, startRelay]) {
      const last = await crowded(5100, { swarm: [] })
      const server = await start()
      await last.app.ipfs.libp2p.dial(server.ipfs.libp2p.getMultiaddrs())
      await until(() => topicsKnownTo(server, last.app) === 5102)
      await untilAllHave([await visit(server)], 'found')
    }
  })

  it('serves as a relay for the last of 10,000 apps', async () => {
    const relay = await startRelay()
    subscribe(relay, 9999, 'app')
    const peers = [await visit(relay), await visit(relay)]
    peers[0].shared.insertAt(0, 'found')
    await untilAllHave(peers, 'found')
    await until(() => peers.every(({ app }) => topicsKnownTo(app, relay) === 10_000))
  })

  it('tells them in batches that release 1.0 can read', async () => {
    const last = await crowded(5100)
    const neighbour = createApp()
    await neighbour.start()
    pubsubOf(neighbour).decodeRpcLimits = { ...pubsubOf(neighbour).decodeRpcLimits, maxSubscriptions: 5000, maxControlMessages: 5000 }
    await neighbour.ipfs.libp2p.dial(last.app.ipfs.libp2p.getMultiaddrs())
    await until(() => topicsKnownTo(neighbour, last.app) === 5102)
  })

  it('is heard if it tells them all at once as release 1.0 does, and is remembered for only 20,000', async () => {
    const last = await crowded(25_000)
    delete pubsubOf(last.app).sendSubscriptions
    const neighbour = await join(undefined, {}, { bootstrap: await addressesOf(last.app) })
    await untilAllHave([neighbour], 'found')
    assert.equal(topicsKnownTo(neighbour.app, last.app), 20_000)
  })
})
