import assert from 'node:assert/strict'
import { fileURLToPath } from 'node:url'
import PeerBase from 'peer-base'
import { isSettled } from '../../dist/network/topics/topics.js'
import { createApp, gather, idOf, partition, untilAllHave } from '../support/apps.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { startProcess } from '../support/process.js'
import { scaled } from '../support/scale.js'
import { collect, until } from '../support/until.js'

const WARM_UP = scaled(10, 100)
const CYCLES = scaled(25, 1000)
const RECONNECTS = scaled(8, 100)

// Each cycle adds a writer to the document, which the peer that stays holds in its text and its versions.
const WRITER_BYTES = 3000
const NOISE_BYTES = 1_000_000

// What the peer that stays needs for its root and its sub. Each count takes a walk of the whole heap.
const INSTANCES = [
  ['Replica', 'sync/replica', 1],
  ['Document', 'collaboration/document/document', 1],
  ['OpenCollaboration', 'collaboration/open-collaboration', 2],
  ['Gossips', 'collaboration/features/gossip/gossip', 1],
  ['Presences', 'collaboration/features/presence/presence', 1],
  ['StatsReporter', 'collaboration/features/stats/stats', 1],
  ['Keyring', 'keys/keyring', 1],
  ['Log', 'log/log', 1],
  ['Membership', 'membership/membership', 1],
  ['Link', 'sync/links/link', 0]
]

// These four run in a process of their own, whose heap holds nothing else.

async function setUp (here, repos) {
  const { PeerBase } = here
  here.errors = []
  here.cycles = 0
  here.options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 10, deltaTrimTimeoutMS: 0 }
  const start = async (repo, bootstrap) => {
    const app = PeerBase('test', { ipfs: { repo, bootstrap } }).on('error', error => here.errors.push(error.stack))
    await app.start()
    return app
  }
  const host = here.host = await start(repos[0])
  here.app = await start(repos[1], (await host.ipfs.id()).addresses)
  here.stayer = await host.collaborate('document', 'text', here.options)
  here.notes = await here.stayer.sub('notes', 'lwwreg')
  here.stayer.presence.set('staying')
  here.stayer.stats.on('peer updated', () => {})
  here.chat = await here.stayer.gossip('chat')
  here.chat.on('message', message => here.chat.broadcast(message))
}

async function cycle (here, count) {
  const { app, stayer, options, until } = here
  const [self, other] = await Promise.all([app, stayer.app].map(async app => (await app.ipfs.id()).id))
  for (const end = here.cycles + count; here.cycles < end;) {
    const number = ++here.cycles
    const document = await app.collaborate('document', 'text', options)
    const [notes, chat] = [await document.sub('notes', 'lwwreg'), await document.gossip('chat')]
    const heard = new Set()
    chat.on('message', message => heard.add(message))
    document.stats.on('peer updated', peer => heard.add(peer))
    document.presence.set(number)
    document.shared.splice(0, document.shared.length, String(number))
    notes.shared.write(number)
    await until(() => document.presence.get().has(other) && stayer.presence.get().get(self) === number)
    chat.broadcast(number)
    await until(() => heard.has(number) && heard.has(self) && stayer.shared.value() === String(number) && here.notes.shared.value() === number)
    await document.stop()
    await until(() => stayer.peers().size === 1)
  }
}

async function measure ({ app, host, stayer }) {
  const v8 = process.getBuiltinModule('v8')
  const nodes = [app, host].map(app => app.ipfs.libp2p)
  await stayer?.save()
  // These hold the last seconds' messages, so they go by the rate and not by the number of cycles.
  for (const { seenCache, publishedMessageIds, score, mcache } of nodes.map(node => node.services.pubsub)) {
    for (const cache of [seenCache, publishedMessageIds, score.deliveryRecords]) {
      cache.clear()
    }
    mcache.history.forEach(() => mcache.shift())
  }
  globalThis.gc()
  await new Promise(resolve => setImmediate(resolve))
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  const code = v8.getHeapCodeStatistics()
  const resources = process.getActiveResourcesInfo()
  return {
    bytes: heapUsed + arrayBuffers - code.code_and_metadata_size - code.bytecode_and_metadata_size,
    sockets: resources.filter(kind => kind.startsWith('TCP')).length,
    handles: resources.length,
    streams: nodes.flatMap(node => node.getConnections()).flatMap(connection => connection.streams).length
  }
}

function countInstances (_, { dist, classes }) {
  const require = process.getBuiltinModule('module').createRequire(dist)
  return classes.map(([name, path]) => [name, path, process.getBuiltinModule('v8').queryObjects(require(`./${path}.js`)[name])])
}

describe('a peer that runs for long', () => {
  it(`has a level heap and level handles over ${CYCLES} cycles of open, edit and stop, at scale`, async function () {
    this.timeout(900_000)
    const repos = [await temporaryDirectory(), await temporaryDirectory()]
    const child = startProcess({ execArgv: ['--expose-gc'] })
    await child.run(setUp, repos)
    const after = async count => {
      await child.run(cycle, count)
      return child.run(measure)
    }
    const [early, late] = [await after(WARM_UP), await after(CYCLES)]
    const figures = JSON.stringify({ early, late })
    assert.ok(late.bytes - early.bytes < NOISE_BYTES + CYCLES * WRITER_BYTES, figures)
    // A few timers and streams come and go. One left by each cycle would be far more.
    assert.ok(late.sockets <= early.sockets && late.handles <= early.handles + 10 && late.streams <= early.streams + 4, figures)

    const dist = fileURLToPath(new URL('../../dist/index.js', import.meta.url))
    const classes = INSTANCES.slice(0, scaled(2, Infinity))
    assert.deepEqual(await child.run(countInstances, { dist, classes }), classes)

    // What has grown must be the document's own, and go with it.
    await child.run(async here => {
      await here.stayer.stop()
      here.stayer = here.notes = here.chat = undefined
    })
    assert.deepEqual(await child.run(countInstances, { dist, classes: [['Log', 'log/log']] }), [['Log', 'log/log', 0]])
    const left = (await child.run(measure)).bytes - early.bytes
    assert.ok(left < NOISE_BYTES, `${left} bytes more than at first, with the document closed`)

    assert.deepEqual(await child.run(({ app, host, errors }) => Promise.all([app.stop(), host.stop()]).then(() => errors)), [])
    assert.deepEqual([await child.release(), child.stderr.replace(/^.*(ExperimentalWarning|--trace-warnings).*\n/gm, '')], [0, ''])
  })

  it(`still has gossip and membership after ${RECONNECTS} reconnects, at scale`, async function () {
    this.timeout(600_000)
    const keys = await PeerBase.keys.generate()
    const peers = await gather(2, { keys })
    const [first, second] = peers
    const channels = await Promise.all(peers.map(peer => peer.gossip('chat')))
    const heard = channels.map(channel => collect(channel, 'message'))
    const sent = []
    const allKnow = (members, count) => until(() => members.every(peer => peer.peers().size === count))

    while (sent.length < RECONNECTS) {
      const [near, far] = (sent.length % 2 === 0 ? peers : peers.toReversed()).map(peer => peer.app.ipfs.libp2p)
      // Either end drops its connections, politely or not. The library must make the next one.
      await Promise.all(near.getConnections().map(connection => sent.length % 4 < 2 ? connection.abort(new Error('cut')) : connection.close()))
      await until(() => [near, far].every(node => node.getConnections().some(({ status }) => status === 'open')))
      await allKnow(peers, 2)
      channels.forEach(channel => channel.broadcast(sent.length))
      sent.push(sent.length)
      await until(() => heard.every(messages => messages.length >= sent.length))
    }
    assert.deepEqual(heard, [second, first].map(sender => sent.map(message => [message, idOf(sender.app)])))

    // Only announcements that cross the much-remade connection can tell of a new collaboration.
    const fresh = await Promise.all(peers.map(peer => peer.app.collaborate('another', 'text', { keys })))
    await allKnow(fresh, 2)

    // The newcomer cannot reach the second peer, so all that they know of each other crosses it too.
    const app = createApp()
    await app.start()
    await partition(app, second.app)
    await app.ipfs.libp2p.dial(first.app.ipfs.libp2p.getMultiaddrs())
    const newcomer = await app.collaborate('document', 'text', { keys })
    const channel = await newcomer.gossip('chat')
    await allKnow([...peers, newcomer], 3)
    channel.broadcast('hello')
    await until(() => heard.every(messages => messages.length > RECONNECTS))
    assert.deepEqual(heard.map(messages => messages.slice(RECONNECTS)), peers.map(() => [['hello', idOf(app)]]))
    await newcomer.stop()
    await allKnow(peers, 2)
  })

  it('mends topics that gossipsub drops just after a connection is made', async () => {
    const peers = await gather(2)
    const nodes = peers.map(peer => peer.app.ipfs.libp2p)
    // Until a connection has settled, libp2p's own chatter would mend it.
    await until(() => nodes.every(node => node.getConnections().every(isSettled)))
    nodes.forEach((node, index) => {
      node.services.pubsub.removePeer(nodes[1 - index].peerId)
      node.dispatchEvent(new CustomEvent('connection:open', { detail: node.getConnections()[0] }))
    })
    const fresh = await Promise.all(peers.map(peer => peer.app.collaborate('another', 'text')))
    await until(() => fresh.every(peer => peer.peers().size === 2))
  })

  it('has no uncaught exception when a connection ends just as a stream is being opened on it', async () => {
    const peers = await gather(2)
    const [connection] = peers[0].app.ipfs.libp2p.getConnections()
    const opening = connection.newStream('/ipfs/id/1.0.0')
    connection.abort(new Error('cut'))
    await assert.rejects(opening)
    peers[0].shared.insertAt(0, 'still here')
    await untilAllHave(peers, 'still here')
  })
})
