import assert from 'node:assert/strict'
import { World } from '../../simulator/world.js'
import { collect } from '../../support/until.js'

describe('the timing of a collaboration', () => {
  async function type (world, peer, count, pauseMS) {
    for (let typed = 0; typed < count; typed++) {
      peer.shared.insertAt(peer.shared.length, 'x')
      await world.time.pass(pauseMS)
    }
  }

  const snapshotIds = peer => new Set(peer.disk.keys('snapshot').map(key => key.split('/')[5]))

  it('sends the first change at once, and steady typing once in each debouncePushMS', async () => {
    for (const [debouncePushMS, expected] of [[0, [0, 70, 140, 210, 280, 350]], [150, [0, 150, 300, 450]], [1000, [0, 1000]]]) {
      const world = new World(1)
      const [writer, reader] = await world.gather(2, { options: { debouncePushMS } })
      const start = world.time.now
      await type(world, writer, 6, 70)
      await world.until(() => reader.shared.length === 6)
      assert.deepEqual(world.frames.filter(frame => frame.message.type === 'records').map(frame => frame.at - start), expected)
    }
  })

  it('saves steady typing once in each saveDebounceMS', async () => {
    for (const [saveDebounceMS, saves] of [[1000, 9], [4000, 2]]) {
      const world = new World(1)
      const writer = await world.add({ options: { saveDebounceMS } })
      const saved = collect(writer.collaboration, 'saved')
      await type(world, writer, 100, 99)
      assert.deepEqual([writer.disk.writes, saved.length], [saves, saves])
    }
  })

  it('writes each change at once under ipfs-repo, and still batches pushes', async () => {
    const world = new World(1)
    const [writer, reader] = await world.gather(2, { options: { storeStrategyName: 'ipfs-repo', debouncePushMS: 5000 } })
    writer.disk.writes = reader.disk.writes = 0
    await type(world, writer, 10, 50)
    assert.deepEqual([writer.disk.writes, reader.disk.writes, reader.shared.length], [10, 1, 1])
    writer.crash()
    assert.equal((await writer.start()).shared.length, 10)
  })

  it('takes a snapshot deltaTrimTimeoutMS after passing maxDeltaRetention', async () => {
    for (const [maxDeltaRetention, deltaTrimTimeoutMS] of [[5, 500], [50, 4000]]) {
      const world = new World(1)
      const writer = await world.add({ options: { maxDeltaRetention, deltaTrimTimeoutMS, storeStrategyName: 'ipfs-repo' } })
      await type(world, writer, maxDeltaRetention, 0)
      await world.time.pass(60_000)
      assert.equal(snapshotIds(writer).size, 0)
      writer.shared.insertAt(0, 'x')
      const waitedMS = await world.until(() => snapshotIds(writer).size === 1)
      assert.ok(waitedMS >= deltaTrimTimeoutMS && waitedMS < deltaTrimTimeoutMS + 50, `waited ${waitedMS} ms`)
    }
  })

  it('waits for records to weigh half of the last snapshot before taking another', async () => {
    const world = new World(1)
    const writer = await world.add({ options: { maxDeltaRetention: 0 } })
    writer.shared.insertAt(0, Buffer.from(world.random.bytes(30_000)).toString('base64'))
    // Each record weighs 340 bytes, so 46 of them are half of the snapshot.
    await type(world, writer, 44, 1000)
    assert.equal(snapshotIds(writer).size, 1)
    await type(world, writer, 6, 1000)
    assert.equal(snapshotIds(writer).size, 2)
  })

  it('has about one of many writers take each snapshot, and every replica trim', async () => {
    const world = new World(1)
    const options = { maxDeltaRetention: 50 }
    const peers = [...await world.gather(8, { options }), await world.add({ role: 'reader', options }), await world.add({ role: 'pinner' })]
    await type(world, peers[0], 500, 300)
    await world.time.pass(30_000)
    const offered = new Set(world.frames.flatMap(frame => frame.message.offers ?? []).map(offer => offer.cid.toString()))
    assert.ok(offered.size >= 7 && offered.size <= 12, `${offered.size} snapshots`)
    for (const peer of peers) {
      assert.ok(peer.disk.keys('record').length < 140 && snapshotIds(peer).size <= 3)
    }
  })

  it('waits for a link that breaks while it is saving or handing over', async () => {
    for (let seed = 1; seed <= 20; seed++) {
      const world = new World(seed)
      const [writer, stayer] = await world.gather(2)
      writer.shared.insertAt(0, 'x')
      const stopping = writer.collaboration.stop()
      await world.time.pass(seed % 2 === 1 ? 0.5 : seed)
      world.connections.forEach(connection => connection.cut())
      await world.time.finish(stopping)
      assert.equal(stayer.shared.value(), 'x', `seed ${seed}`)
    }
  })

  it('waits five seconds at most for a peer that does not answer before it stops', async () => {
    const world = new World(1)
    const [writer, silent] = await world.gather(2)
    silent.crash({ silently: true })
    writer.shared.insertAt(0, 'x')
    const start = world.time.now
    await world.time.finish(writer.collaboration.stop())
    assert.ok(Math.abs(world.time.now - start - 5000) < 100)
    assert.equal(writer.disk.keys('record').length, 1)
  })
})
