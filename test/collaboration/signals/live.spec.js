import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { createApp, gather, idOf, join, readOnly, startRelay, untilAllHave, visit } from '../../support/apps.js'
import { collect, until } from '../../support/until.js'

describe('gossip', () => {
  it('carries any element to the others, readers included, with its sender', async () => {
    const keys = await PeerBase.keys.generate()
    const writer = await join(undefined, { keys })
    const reader = await join(writer, { keys: await readOnly(keys) })
    const channels = await Promise.all([writer, reader].map(peer => peer.gossip('chat')))
    const heard = channels.map(channel => collect(channel, 'message'))
    await until(() => writer.peers().size === 2 && reader.peers().size === 2)
    channels[0].broadcast({ text: 'hi', at: new Date(1) })
    channels[1].broadcast(null)
    await until(() => heard.flat().length === 2)
    assert.deepEqual(heard, [[[null, idOf(reader.app)]], [[{ text: 'hi', at: new Date(1) }, idOf(writer.app)]]])
    assert.equal(await writer.gossip('chat'), channels[0])
  })

  it('arrives once, from the moment that the receiver is in peers(), before there is any link', async () => {
    const relay = await startRelay()
    const sender = await visit(relay)
    const channel = await sender.gossip('chat')
    channel.broadcast('too early')
    sender.once('membership changed', () => ['first', 'second'].forEach(channel.broadcast))
    const receiver = await visit(relay)
    const heard = collect(await receiver.gossip('chat'), 'message')
    await until(() => heard.length > 1)
    channel.broadcast('last')
    await until(() => heard.at(-1)[0] === 'last')
    assert.deepEqual(heard.map(([message]) => message), ['first', 'second', 'last'])
  })

  it('keeps channels and subs apart, and ends with stop', async () => {
    const peers = await gather(2)
    const [from, to] = await Promise.all(peers.map(async peer =>
      [await peer.gossip('a'), await peer.gossip('b'), await (await peer.sub('sub', 'text')).gossip('a')]))
    const heard = to.map(channel => collect(channel, 'message'))
    await to[1].stop()
    from.forEach((channel, index) => channel.broadcast(index))
    await until(() => heard[2].length > 0)
    assert.deepEqual(heard.map(messages => messages.map(([message]) => message)), [[0], [], [2]])
    assert.throws(() => to[1].broadcast(1), { name: 'StoppedError' })
    await peers[0].stop()
    assert.throws(() => from[2].broadcast(1), { name: 'StoppedError' })
  })

  it('refuses at the call what cannot be sent, is too large or comes too fast', async () => {
    const peer = await join(undefined)
    const channel = await peer.gossip('chat')
    await assert.rejects(peer.gossip(), { name: 'InvalidArgumentError' })
    assert.throws(() => channel.broadcast(() => {}), { name: 'InvalidArgumentError' })
    assert.throws(() => channel.broadcast('x'.repeat(70_000)), { name: 'ChangeTooLargeError' })
    assert.throws(() => Array(10_000).fill('x'.repeat(60_000)).forEach(channel.broadcast), { name: 'RateLimitError' })
  })
})

describe('presence', () => {
  it('gives a newcomer the current states, follows changes, and drops a leaver', async () => {
    const keys = await PeerBase.keys.generate()
    const [first, second] = await gather(2, { keys })
    const state = { cursor: 1 }
    first.presence.set(state)
    state.cursor = 'changed afterwards'
    second.presence.set('old')
    second.presence.set('current')
    const newcomer = await join(first, { keys: await readOnly(keys) })
    const changes = collect(newcomer.presence, 'change')
    const [a, b, c] = [first, second, newcomer].map(peer => idOf(peer.app))
    await until(() => newcomer.presence.get().size === 2)
    assert.deepEqual(newcomer.presence.get(), new Map([[a, { cursor: 1 }], [b, 'current']]))
    assert.equal(changes.at(-1)[0], newcomer.presence.get())

    newcomer.presence.set('a reader')
    first.presence.set(null)
    await second.stop()
    await until(() => [first, newcomer].every(peer => [...peer.presence.get()].join() === `${c},a reader`))
    assert.deepEqual(changes.map(([, peer]) => peer).sort(), [a, a, b, b, c].sort())
    assert.throws(() => second.presence.set(1), { name: 'StoppedError' })
  })

  it('is apart for each sub, and refuses what is too large', async () => {
    const roots = await gather(2)
    const subs = await Promise.all(roots.map(root => root.sub('sub', 'text')))
    roots[0].presence.set('root')
    subs[0].presence.set('sub')
    assert.throws(() => subs[0].presence.set('x'.repeat(70_000)), { name: 'ChangeTooLargeError' })
    const states = () => [roots[1], subs[1]].map(({ presence }) => [...presence.get().values()]).join('|')
    await until(() => states() === 'root|sub')
    await subs[0].stop()
    await until(() => states() === 'root|')
  })
})

describe('stats', () => {
  it('count what links really carry, for this peer and the others', async () => {
    const [listener, other] = await gather(2)
    const [here, there] = [idOf(listener.app), idOf(other.app)]
    const latest = new Map()
    listener.stats.on('peer updated', (peer, stats) => latest.set(peer, stats))
    other.shared.insertAt(0, randomBytes(75_000).toString('base64'))
    await until(() => latest.get(here)?.traffic.total.in > 75_000 && latest.get(there)?.traffic.total.out > 75_000)
    for (const [peer, partner, direction] of [[here, there, 'in'], [there, here, 'out']]) {
      const { connections, traffic, messages } = latest.get(peer)
      assert.deepEqual(connections, { inbound: new Set([partner]), outbound: new Set([partner]) })
      assert.deepEqual([traffic.perPeer, messages.perPeer], [new Map([[partner, traffic.total]]), new Map([[partner, messages.total]])])
      assert.ok(traffic.total[direction] < 90_000 && messages.total[direction] > 3 && messages.total[direction] < 30)
    }
  })
})

describe('progress', () => {
  for (const [what, maxDeltaRetention] of [['records', 1000], ['a snapshot', 0]]) {
    it(`tells the bytes done and in all of a large first sync of ${what}`, async () => {
      const options = { maxDeltaRetention }
      const before = await join(undefined, options)
      before.shared.insertAt(0, randomBytes(600_000).toString('base64'))
      before.shared.splice(0, 0, 'x'.repeat(400_000))
      before.shared.removeAt(0, 400_000)
      await before.stop()
      const writer = await before.app.collaborate('document', 'text', options)
      const late = await join(writer)
      const steps = collect(late, 'progress')
      await late.synced()
      const { total } = steps[0]
      assert.ok(steps.length > 10 && total > 600_000 && total < 650_000, `${steps.length} steps of ${total}`)
      assert.ok(steps.every((step, index) => step.total === total && step.done >= (steps[index - 1]?.done ?? 0)))
      assert.deepEqual([steps[0].done, steps.at(-2).done < total, steps.at(-1).done], [0, true, total])
    })
  }

  it('says nothing of a small one', async () => {
    const writer = await join(undefined)
    writer.shared.insertAt(0, 'small')
    const late = await join(writer)
    const steps = collect(late, 'progress')
    await untilAllHave([late], 'small')
    assert.deepEqual(steps, [])
  })
})

describe("an app's peers", () => {
  const EVENTS = ['', 'outbound ', 'inbound '].flatMap(kind => [`${kind}peer connected`, `${kind}peer disconnected`])

  it('are announced once as they connect and link, and as they go', async () => {
    const first = await join(undefined)
    const heard = []
    EVENTS.forEach(event => first.app.on(event, peer => heard.push({ event, ...peer })))
    await join(first, {}, { name: 'another app' })
    const second = await join(first)
    const more = await Promise.all([first, second].map(({ app }) => app.collaborate('more', 'text')))
    await until(() => [first, more[0]].every(peer => peer.outboundConnectionCount() + peer.inboundConnectionCount() === 2))
    await second.stop()
    await until(() => first.peers().size === 1)
    assert.deepEqual(heard.map(({ event }) => event).sort(), EVENTS.filter(event => !event.includes('dis')).sort())
    await Promise.all([once(first.app, 'peer disconnected'), second.app.stop()])
    await until(() => heard.length === 6)
    assert.deepEqual(heard.map(({ event }) => event).sort(), [...EVENTS].sort())
    for (const { id, multiaddrs } of heard) {
      assert.deepEqual([id.toString(), id.toB58String()], [idOf(second.app), idOf(second.app)])
      assert.match(multiaddrs[0].toString(), /^\/ip4\/127\.0\.0\.1\/tcp\//)
    }
  })

  it('are counted, those in other collaborations too', async () => {
    assert.equal(createApp().peerCountGuess(), 0)
    const hub = await join(undefined)
    assert.equal(hub.app.peerCountGuess(), 1)
    const apps = [hub.app]
    for (const name of ['a', 'b', 'c']) {
      apps.push(createApp({ bootstrap: (await hub.app.ipfs.id()).addresses }))
      await apps.at(-1).collaborate(name, 'text')
    }
    await until(() => apps.every(app => app.peerCountGuess() === 4 && app.peerCountEstimate() === 4))
    await apps[3].stop()
    await until(() => hub.app.peerCountGuess() === 3)
  })
})
