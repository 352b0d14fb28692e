import assert from 'node:assert/strict'
import { sealSnapshot } from '../../../dist/log/sealing.js'
import { parseSignal } from '../../../dist/sync/signals/signal.js'
import { World } from '../../simulator/world.js'

describe('links', () => {
  const allHave = (peers, length) => () => peers.every(peer => peer.shared.length === length)
  const sent = (world, type, to) => world.frames.filter(frame => frame.message.type === type && (to === undefined || frame.to === to.id))
  const recordCount = frames => frames.reduce((sum, frame) => sum + frame.message.records.length, 0)
  const noise = (world, length) => Buffer.from(world.random.bytes(length)).toString('base64')

  async function type (world, writers, rounds, pauseMS = 300) {
    for (let round = 0; round < rounds; round++) {
      writers.forEach(peer => peer.shared.insertAt(0, 'x'))
      await world.time.pass(pauseMS)
    }
  }

  it('pushes to at most six, and once duplicates have turned links lazy sends a record to a peer about once', async () => {
    const world = new World(1)
    const peers = await world.gather(30)
    await world.time.pass(30_000)
    assert.deepEqual(new Set(peers.map(peer => peer.collaboration.outboundConnectionCount())), new Set([6]))
    assert.deepEqual(new Set(peers.map(peer => peer.collaboration.inboundConnectionCount())), new Set([6]))
    await type(world, peers.slice(0, 3), 5)
    world.frames = []
    await type(world, peers.slice(0, 3), 20)
    assert.ok(allHave(peers, 75)())
    assert.ok(recordCount(sent(world, 'records')) / (60 * 29) < 1.1)
  })

  it('turns a lazy link eager when announced records have not come within receiveTimeoutMS', async () => {
    for (const receiveTimeoutMS of [500, 8000]) {
      const world = new World(1, { delay: () => 10 })
      const [writer, relay, reader] = await world.gather(3, { options: { receiveTimeoutMS } })
      await type(world, [writer], 5)
      writer.node.connections.find(connection => connection.other(writer.node) === reader.node).mute(writer.node)
      writer.shared.insertAt(0, 'y')
      const waitedMS = await world.until(allHave([relay, reader], 6))
      assert.ok(waitedMS >= receiveTimeoutMS && waitedMS < receiveTimeoutMS + 200, `waited ${waitedMS} ms`)
      await world.time.pass(1000)
      writer.shared.insertAt(0, 'z')
      assert.equal(Math.round(await world.until(allHave([reader], 7))), 20)
    }
  })

  it('makes a first link at once, and rearranges after debounceResetConnectionsMS', async () => {
    for (const debounceResetConnectionsMS of [2000, 8000]) {
      const world = new World(1)
      const options = { debounceResetConnectionsMS }
      const first = await world.add({ options })
      await world.add({ options })
      assert.ok(await world.until(() => first.collaboration.outboundConnectionCount() === 1) < 300)
      await world.time.pass(20_000)
      await world.add({ options })
      const waitedMS = await world.until(() => first.collaboration.outboundConnectionCount() === 2)
      assert.ok(waitedMS >= debounceResetConnectionsMS && waitedMS < debounceResetConnectionsMS + 300, `waited ${waitedMS} ms`)
    }
  })

  it('serves more than six peers that can reach nobody else', async () => {
    const world = new World(1)
    const hub = await world.add()
    const leaves = await world.gather(12, { listens: false })
    await world.time.pass(120_000)
    await type(world, leaves, 3)
    await world.until(allHave([hub, ...leaves], 36), 1000)
    assert.ok(hub.collaboration.outboundConnectionCount() <= 6)
  })

  it('converges and falls silent after replies are lost and a peer comes back under its id', async () => {
    const world = new World(1)
    const [stays, returns] = await world.gather(2)
    stays.node.connections.forEach(connection => connection.mute(stays.node))
    await type(world, [stays, returns], 3)
    await world.time.finish(returns.collaboration.save())
    returns.crash({ silently: true })
    await returns.start()
    await world.until(allHave([stays, returns], 6), 5000)
    await world.time.pass(60_000)
    world.frames = []
    await world.time.pass(600_000)
    assert.deepEqual(world.frames, [])
  })

  it('exchanges only a digest and identities when both ends have the same version', async () => {
    const world = new World(1)
    const peers = await world.gather(2)
    await type(world, peers, 3)
    world.frames = []
    world.connections.forEach(connection => connection.cut())
    await world.time.pass(10_000)
    assert.deepEqual(new Set(world.frames.map(frame => frame.message.type).filter(type => type !== 'pushing')), new Set(['hello', 'signal']))
    assert.ok(world.frames.every(({ message }) => message.type !== 'signal' || parseSignal(message.bytes).kind === 'identity'))
  })

  it('sends a snapshot to a peer far behind, and records to one slightly behind', async () => {
    const world = new World(1)
    const options = { maxDeltaRetention: 2 }
    const [writer, away] = await world.gather(2, { options })
    writer.shared.insertAt(0, noise(world, 4500))
    await type(world, [writer], 40)
    // With a snapshot here, the next 14 records are enough for one more, and too few for two.
    await world.time.finish(writer.collaboration.compact())
    await world.time.pass(5000)
    await world.time.finish(away.stop())
    world.frames = []
    await type(world, [writer], 14)
    await world.time.pass(5000)
    const newcomer = await world.add({ options })
    await world.until(allHave([newcomer], 6054))
    newcomer.crash()
    await away.start()
    await world.until(allHave([away], 6054))
    assert.equal(recordCount(sent(world, 'records', away)), 14)
    await world.until(() => sent(world, 'block', away).length > 0)
    assert.ok(recordCount(sent(world, 'records', newcomer)) < 14 && sent(world, 'block', newcomer).length > 0)
  })

  for (const [what, maxDeltaRetention] of [['record', 1000], ['snapshot', 0]]) {
    it(`resumes a large ${what} over connections that are cut at 128 KiB`, async () => {
      const world = new World(1, { cutAfterBytes: 128 * 1024 })
      const writer = await world.add({ options: { maxDeltaRetention } })
      writer.shared.insertAt(0, noise(world, 750_000))
      await world.time.pass(5000)
      const reader = await world.add({ role: 'reader' })
      await world.until(allHave([reader], 1_000_000))
      assert.ok(reader.shared.value() === writer.shared.value())
      assert.equal(sent(world, 'want').length > 0, what === 'snapshot')
      assert.deepEqual(reader.errors, [])
    })
  }

  it('sends what it held back for a snapshot once the peer turns out to have that snapshot', async () => {
    let slow = false
    const world = new World(1, { delay: (from, to) => slow && ![from, to].includes('peer-2') ? 4000 : 5 })
    const [compacts, holds] = await world.gather(2, { options: { maxDeltaRetention: 3, deltaTrimTimeoutMS: 100 } })
    slow = true
    await type(world, [compacts], 4)
    const courier = await world.add({ bootstrap: [compacts, holds] })
    await world.until(allHave([holds], 4), 2000)
    courier.crash()
    holds.shared.insertAt(0, 'y')
    await world.until(allHave([compacts], 5), 15_000)
  })

  it('hands a slow peer no more than its channel takes', async () => {
    const world = new World(1, { delay: () => 1000 })
    const [writer, reader] = await world.gather(2)
    await world.time.pass(20_000)
    world.frames = []
    writer.shared.insertAt(0, noise(world, 750_000))
    await world.time.pass(900)
    assert.ok(world.frames.reduce((sum, frame) => sum + frame.bytes.length, 0) < 100_000)
    await world.until(allHave([reader], 1_000_000))
  })

  describe('with a replica that has no keys', () => {
    it('pushes to it once in debouncePushToPinnerMS', async () => {
      for (const [debouncePushToPinnerMS, pushes] of [[5000, 3], [2000, 6]]) {
        const world = new World(1)
        const pinner = await world.add({ role: 'pinner' })
        const writers = await world.gather(1, { options: { debouncePushToPinnerMS } })
        await world.time.pass(10_000)
        await type(world, writers, 33)
        await world.time.pass(10_000)
        assert.equal(sent(world, 'records', pinner).length, pushes)
        assert.deepEqual([...pinner.log.version.values()], [33])
      }
    })

    it('lets it serve what writers left there in turn', async () => {
      const world = new World(1)
      await world.add({ role: 'pinner' })
      for (const text of ['one', 'two']) {
        const writer = await world.add()
        writer.shared.insertAt(0, text)
        await world.time.finish(writer.collaboration.synced())
        await world.time.finish(writer.stop())
      }
      const reader = await world.add({ role: 'reader' })
      await world.time.finish(reader.collaboration.synced())
      assert.match(reader.shared.value(), /^(onetwo|twoone)$/)
    })

    it('loses nothing to one bad snapshot', async () => {
      const world = new World(1)
      const pinner = await world.add({ role: 'pinner' })
      const [writer] = await world.gather(1, { options: { maxDeltaRetention: 10 } })
      await type(world, [writer], 11)
      await world.time.pass(10_000)
      await type(world, [writer], 5)
      await world.time.finish(writer.stop())
      pinner.log.addSnapshot(sealSnapshot(world.keyrings.write.createWriter(), pinner.log, new Uint8Array([1, 9])))
      assert.deepEqual(pinner.log.recordsAfter(new Map()), [])
      const reader = await world.add({ role: 'reader' })
      await world.until(allHave([reader], 16))
      await world.time.pass(10_000)
      assert.deepEqual(reader.errors.map(error => error.name), ['InvalidSnapshotError'])
    })
  })

  for (const kind of ['records', 'block']) {
    it(`goes on syncing whichever byte of a ${kind} message is changed on the way`, async () => {
      for (let index = 0, changed = true; changed; index++) {
        const world = new World(index)
        const writer = await world.add({ options: { maxDeltaRetention: kind === 'block' ? 0 : 1000 } })
        await type(world, [writer], kind === 'block' ? 3 : 1)
        await world.time.pass(3000)
        changed = false
        world.tamper = ({ message, bytes }) => {
          // The sealed bytes end the message.
          const sealedLength = (message.records?.[0] ?? message.bytes)?.length
          if (message.type === kind && !changed && index < sealedLength) {
            changed = true
            return bytes.map((byte, at) => at === bytes.length - sealedLength + index ? byte ^ 1 : byte)
          }
        }
        const reader = await world.add({ role: 'reader' })
        await world.until(() => reader.shared.value() === writer.shared.value(), 10_000)
        assert.deepEqual(reader.errors.map(error => error.name), changed ? [kind === 'block' ? 'InvalidSnapshotError' : 'InvalidRecordError'] : [])
        assert.ok(changed || index > 200)
      }
    })
  }
})
