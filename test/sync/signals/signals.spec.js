import assert from 'node:assert/strict'
import { encodeMessage } from '../../../dist/sync/links/messages.js'
import { createSignal } from '../../../dist/sync/signals/signal.js'
import { World } from '../../simulator/world.js'
import { collect } from '../../support/until.js'

describe('signals', () => {
  const signalFrames = world => world.frames.filter(frame => frame.message.type === 'signal')
  const listen = async peer => collect(await peer.collaboration.gossip('chat'), 'message')
  const say = async (peer, message) => (await peer.collaboration.gossip('chat')).broadcast(message)

  // Delivers `bytes` to `victim` in place of the next signal that it is sent.
  async function inject (world, carrier, victim, bytes) {
    world.tamper = ({ to, message }) => {
      if (to === victim.id && message.type === 'signal') {
        world.tamper = () => undefined
        return bytes
      }
    }
    await (await carrier.collaboration.gossip('unheard')).broadcast(0)
    await world.time.pass(5000)
  }

  it('deliver each gossip message once and in order, while links break', async () => {
    for (let seed = 0; seed < 10; seed++) {
      const world = new World(seed, { maxDelayMS: 100 })
      const peers = await world.gather(10)
      const heard = await Promise.all(peers.map(listen))
      for (let count = 0; count < 100; count++) {
        await say(peers[count % 2], count)
        if (world.random.chance(0.3)) {
          world.random.pick(world.connections).cut()
        }
        await world.time.pass(50)
      }
      await world.time.pass(10_000)
      const from = (messages, peer) => messages.filter(([, sender]) => sender === peer.id).map(([count]) => count)
      for (const messages of heard.slice(2)) {
        assert.deepEqual([0, 1].map(index => from(messages, peers[index])), [0, 1].map(first => Array.from({ length: 50 }, (_, step) => first + 2 * step)), `seed ${seed}`)
      }
    }
  })

  it('are encrypted, and cannot be played again: not to the same member, nor to one that has restarted', async () => {
    const world = new World(1)
    const [sender, carrier, victim] = await world.gather(3)
    const heard = await listen(victim)
    await say(sender, 'pay the bearer')
    await world.time.pass(1000)
    const [{ bytes: recorded }] = signalFrames(world)
    assert.ok(!Buffer.from(recorded).includes('bearer') && !Buffer.from(recorded).includes('chat'))
    await inject(world, carrier, victim, recorded)
    assert.deepEqual(heard, [['pay the bearer', sender.id]])

    await world.time.pass(60_000)
    victim.crash()
    const heardAfter = await listen(await victim.start())
    await world.time.pass(10_000)
    await inject(world, carrier, victim, recorded)
    await say(sender, 'new')
    await world.time.pass(1000)
    assert.deepEqual([heardAfter, victim.errors], [[['new', sender.id]], []])
  })

  it("cannot be sent by a member in another's name", async () => {
    const world = new World(1)
    const [sender, forger, victim] = await world.gather(3)
    const heard = await listen(victim)
    const { read } = world.keyrings
    const header = { peer: sender.id, session: '00'.repeat(8), kind: 'gossip', seq: 1, audience: [] }
    const { bytes } = createSignal(header, head => read.encryptSignal(sender.id, header.session, new Uint8Array(), head), signed => forger.node.sign(read.verifier.signable('signal', signed)))
    await inject(world, forger, victim, encodeMessage({ type: 'signal', bytes }))
    await say(sender, 'real')
    await world.time.pass(1000)
    assert.deepEqual(heard, [['real', sender.id]])
    assert.match(victim.errors[0].message, /did not sign it/)
  })

  it('carry presence at 30 updates a second, about once to each member, and store nothing', async () => {
    const world = new World(1)
    const peers = await world.gather(12)
    await world.time.pass(10_000)
    const writes = peers.map(peer => peer.disk.writes)
    const seen = collect(peers[7].collaboration.presence, 'change')
    for (let step = 0; step < 90; step++) {
      world.frames = step === 30 ? [] : world.frames
      peers[0].collaboration.presence.set({ x: step })
      await world.time.pass(1000 / 30)
    }
    await world.time.pass(10_000)
    assert.deepEqual(seen.map(([states]) => states.get(peers[0].id).x), Array.from({ length: 90 }, (_, step) => step))
    assert.ok(signalFrames(world).length / (60 * 11) < 1.5, `${signalFrames(world).length} frames`)
    assert.deepEqual(peers.map(peer => peer.disk.writes), writes)
  })

  it('throttle presence that changes faster, and keep its last state', async () => {
    const world = new World(1)
    const [mover, watcher] = await world.gather(2)
    world.frames = []
    for (let step = 1; step <= 1000; step++) {
      mover.collaboration.presence.set(step)
      await world.time.pass(1)
    }
    await world.time.pass(1000)
    assert.deepEqual([signalFrames(world).length, watcher.collaboration.presence.get().get(mover.id)], [41, 1000])
  })

  it('drop the presence of a member that dies or is cut off, and show it again when it is back', async () => {
    const world = new World(1)
    const peers = await world.gather(4)
    const shown = count => () => peers[0].collaboration.presence.get().size === count
    peers.forEach(peer => peer.collaboration.presence.set(peer.id))
    await world.until(shown(4), 1000)
    peers[3].crash()
    await world.until(shown(3), 20_000)
    world.partition([peers[2]])
    await world.until(shown(2), 20_000)
    await world.time.pass(120_000)
    world.heal()
    await world.until(shown(3), 60_000)
  })

  it('reach a newcomer among more members than a signal names', async () => {
    const world = new World(1)
    const peers = await world.gather(40)
    peers.forEach(peer => peer.collaboration.presence.set(peer.id))
    await world.time.pass(60_000)
    const newcomer = await world.add()
    await world.until(() => newcomer.collaboration.presence.get().size === 40, 5000)
  })

  it('carry stats only while somebody listens', async () => {
    const world = new World(1)
    const peers = await world.gather(8)
    const { stats } = peers[0].collaboration
    const framesInAMinute = async () => {
      await world.time.pass(5000)
      world.frames = []
      await world.time.pass(60_000)
      return world.frames.length
    }
    assert.equal(await framesInAMinute(), 0)
    const updates = collect(stats, 'peer updated')
    assert.ok(await framesInAMinute() > 0)
    assert.equal(new Set(updates.map(([peer]) => peer)).size, 8)
    stats.removeAllListeners()
    assert.equal(await framesInAMinute(), 0)
  })
})
