import assert from 'node:assert/strict'
import { ownerCapability } from '../../dist/keys/capability.js'
import { Keyring } from '../../dist/keys/keyring.js'
import { LogStore, readLog } from '../../dist/store/log-store.js'
import { createReplica } from '../support/replicas.js'
import { scaled } from '../support/scale.js'
import { runSwarm } from './swarm.js'
import { World } from './world.js'

describe('a large swarm', () => {
  const [few, many] = [scaled(8, 50), scaled(25, 500)]

  it(`converges with ${many} peers, churn, partitions and crashes, with no more idle traffic than ${few}, at scale`, async function () {
    this.timeout(3_600_000)
    const [small, large] = [await runSwarm(1, few), await runSwarm(1, many)]
    assert.ok(large.mostPushedTo <= 6, `a peer pushed to ${large.mostPushedTo}`)
    assert.ok(large.copiesPerRecord <= 2, `${large.copiesPerRecord} copies of each record`)
    assert.ok(large.idleBytesPerSecond < 1.25 * small.idleBytesPerSecond, `${large.idleBytesPerSecond} and ${small.idleBytesPerSecond} bytes a second`)
  })

  it('tells every member who the others are, without sending each identity on every link', async () => {
    const world = new World(1)
    const size = 24
    await world.add({ role: 'bystander' })
    const peers = []
    while (peers.length < size) {
      peers.push(await world.add())
      await world.time.pass(200)
    }
    await world.time.pass(30_000)
    assert.ok(peers.every(peer => peer.collaboration.identities().filter(({ peers }) => peers.length === 1).length === size))
    const copies = world.frames.filter(({ message }) => message.type === 'signal').length / (size * (size - 1))
    assert.ok(copies < 3, `${copies} copies of each identity`)
  })

  it(`costs an idle peer no more with ${scaled(100, 1000)} other collaborations in the app than with 10, at scale`, async () => {
    async function idleBytes (others) {
      const world = new World(1)
      const [member] = await world.gather(2)
      const hosts = await world.gather(2, { role: 'bystander' })
      for (let count = 0; count < others; count++) {
        // Half have two members, and half a lone one that goes on looking for company.
        const keyring = new Keyring('simulation', `other ${count}`, ownerCapability(world.random.bytes(32)))
        for (const host of world.random.shuffle(hosts).slice(count % 2)) {
          await host.open(keyring)
        }
      }
      await world.time.pass(60_000)
      const [before, frames] = [member.node.gossipBytes, world.frames.length]
      await world.time.pass(120_000)
      assert.equal(world.frames.length, frames)
      return member.node.gossipBytes - before
    }
    const [ten, more] = [await idleBytes(10), await idleBytes(scaled(100, 1000))]
    assert.ok(ten > 0 && more < 1.15 * ten, `${more} and ${ten} bytes`)
  })

  it(`syncs a keystroke in as few bytes after ${scaled(500, 5000)} writers as in a new document, at scale`, async () => {
    async function keystrokeBytes (pastWriters) {
      const world = new World(1)
      const [writer, reader] = [world.create(), world.create()]
      const history = createReplica(world.keyrings.write)
      const shelf = { store: writer.disk.mount({ after: (_, run) => run(), random: () => 0 }), unwritten: new Map() }
      const store = new LogStore(shelf, world.keyrings.write.verifier, history.log)
      store.open(await readLog(shelf, world.keyrings.write.verifier))
      let last
      for (let count = 0; count < pastWriters; count++) {
        // Each need only know the latest record to follow it, which keeps this from taking the square of the time.
        const past = createReplica(world.keyrings.write)
        past.mutate('insertAt', 0, 'x')
        last = past.document.seal({ version: new Map(), frontier: new Map(last && [[last.writer, 1]]) })
        history.log.addRecords([last])
      }
      await store.write()
      await writer.start()
      await reader.start()
      await world.add({ role: 'pinner' })
      await world.time.pass(20_000)
      world.frames = []
      for (let count = 0; count < 10; count++) {
        writer.shared.insertAt(writer.shared.length, 'y')
        await world.time.pass(1000)
      }
      await world.time.pass(10_000)
      assert.equal(reader.shared.length, pastWriters + 10)
      return world.frames.reduce((sum, frame) => sum + frame.bytes.length, 0)
    }
    const [fresh, old] = [await keystrokeBytes(0), await keystrokeBytes(scaled(500, 5000))]
    assert.ok(old < 1.1 * fresh, `${old} and ${fresh} bytes`)
  })
})
