import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { setImmediate as turn } from 'node:timers/promises'
import PeerBase from 'peer-base'
import { Random } from '../simulator/random.js'
import { addressesOf, createApp, gather, idOf, join, partition, untilAllHave } from '../support/apps.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { proxy } from '../support/proxy.js'
import { collect, until } from '../support/until.js'

describe('real peers', () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  it('end with the same text when fifteen type at once with batching on', async function () {
    this.timeout(300_000)
    const peers = await gather(15)
    const random = new Random(1)
    const typed = []
    // Each round waits to hear from another peer, so the typing spans many batches and the forming of the ring.
    await Promise.all(peers.map(async (peer, index) => {
      for (let round = 0; round < 10; round++) {
        for (let stroke = 0; stroke < 4; stroke++) {
          typed.push(String.fromCharCode(0x4e00 + typed.length))
          peer.shared.insertAt(random.integer(0, peer.shared.length), typed.at(-1))
          await turn()
        }
        await until(() => peer.shared.length >= (round + 1) * 4 * (index < 7 ? 2 : 15))
      }
    }))
    await until(() => peers.every(peer => peer.shared.length === 600 && peer.peers().size === 15))
    assert.equal(new Set(peers.map(peer => peer.shared.value())).size, 1)
    assert.deepEqual([...peers[0].shared.value()].sort(), typed)
    assert.ok(peers.every(peer => peer.outboundConnectionCount() <= 6))
  })

  it('miss nothing in a chain whose edits depend on each other in turn', async () => {
    const middle = await join(undefined, { keys })
    const first = await join(middle, { keys }, { swarm: [] })
    let expected = ''
    const takeTurns = async peers => {
      for (const peer of [...peers, ...peers]) {
        await untilAllHave([peer], expected)
        peer.shared.insertAt(expected.length, `${expected.length} `)
        expected = peer.shared.value()
      }
    }
    await takeTurns([first, middle])
    const last = await join(middle, { keys }, { swarm: [] })
    await takeTurns([last, first, middle])
    await untilAllHave([first, middle, last], expected)
    assert.equal(first.app.ipfs.libp2p.getConnections(last.app.ipfs.libp2p.peerId).length, 0)
  })

  it('converge when a partition heals, with no further edit', async () => {
    const [left, right] = await gather(2)
    left.shared.insertAt(0, '|')
    await untilAllHave([right], '|')
    const heal = await partition(left.app, right.app)
    left.shared.insertAt(0, 'left')
    right.shared.insertAt(1, 'right')
    await until(() => left.peers().size === 1 && right.peers().size === 1)
    assert.deepEqual([left.shared.value(), right.shared.value()], ['left|', '|right'])
    const syncedAgain = once(left, 'synced')
    heal()
    await syncedAgain
    await untilAllHave([left, right], 'left|right')
  })

  it('converge when replies are lost and a peer reconnects under the same id', async () => {
    const stays = await join(undefined, { keys })
    const [address] = await addressesOf(stays.app)
    let losing = false
    const lossy = await proxy(address, direction => !(losing === 'all' || (losing && direction === 'down')))
    const repo = await temporaryDirectory()
    const leaves = await join(undefined, { keys }, { repo, swarm: [], bootstrap: lossy.address })
    await leaves.synced()
    losing = true
    leaves.shared.insertAt(0, 'heard')
    await untilAllHave([stays], 'heard')
    stays.shared.insertAt(5, ', lost')
    losing = 'all'
    await leaves.app.stop()

    const returns = await join(stays, { keys }, { repo, swarm: [] })
    assert.equal(idOf(returns.app), idOf(leaves.app))
    returns.shared.insertAt(0, 'back, ')
    await untilAllHave([stays, returns], 'back, heard, lost')
  })

  it('learn that they are in sync in an empty collaboration', async () => {
    const first = await join(undefined, { keys })
    const events = collect(first, 'synced')
    const second = await join(first, { keys })
    await Promise.all([second.synced(), first.synced()])
    await first.synced()
    assert.equal(events.length, 1)
  })

  it('hold the identical string when an edit splits an emoji', async () => {
    for (const maxDeltaRetention of [1000, 0]) {
      const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention }
      const writer = await join(undefined, options, { repo: await temporaryDirectory() })
      const remote = await join(writer, options)
      writer.shared.insertAt(0, '\ufeff😀😀')
      await untilAllHave([remote], '\ufeff😀😀')
      writer.shared.insertAt(2, 'x')
      writer.shared.removeAt(4)
      const expected = '\ufeff\ud83dx\ude00\ude00'
      await untilAllHave([writer, remote], expected)
      await remote.app.stop()
      await writer.app.stop()
      assert.equal((await writer.app.collaborate('document', 'text', options)).shared.value(), expected)
    }
  })

  it('take a paste of 100,000 characters, and its deletion, each as one change', async () => {
    const [writer, remote] = await gather(2)
    const changes = collect(remote.shared, 'change')
    const pasted = randomBytes(50_000).toString('hex')
    writer.shared.insertAt(0, pasted)
    await untilAllHave([remote], pasted)
    writer.shared.removeAt(0, 100_000)
    await untilAllHave([remote], '')
    assert.deepEqual(changes.map(([change]) => change), [{ index: 0, deleteCount: 0, insert: pasted }, { index: 0, deleteCount: 100_000, insert: '' }])
  })

  for (const swarm of ['/ip4/127.0.0.1/tcp/0', '/ip4/127.0.0.1/tcp/0/ws']) {
    it(`move 12 MB in both directions at once over ${swarm}`, async () => {
      const first = await join(undefined, {}, { type: 'rga', swarm })
      const second = await join(first, {}, { type: 'rga', swarm: [] })
      for (const peer of [first, second, first, second, first, second]) {
        peer.shared.push(randomBytes(4_000_000))
      }
      await until(() => first.shared.length === 6 && second.shared.length === 6)
      assert.ok(first.shared.value().every((bytes, index) => Buffer.compare(bytes, second.shared.value()[index]) === 0))
    })
  }

  it('share elements of every allowed kind', async () => {
    const element = { text: 'é', list: [1, null, true], bytes: new Uint8Array([1]), set: new Set([2]), map: new Map([[3, 4]]), date: new Date(5) }
    const [writer, remote] = await gather(2, {}, { type: 'gset' })
    const added = once(remote.shared, 'change')
    assert.throws(() => writer.shared.add({ callback () {} }), { name: 'InvalidArgumentError' })
    writer.shared.add(element)
    assert.deepEqual(await added, [{ add: element }, { fromSelf: false, author: writer.app.identity.id }])
    assert.deepEqual(remote.shared.value(), new Set([element]))
  })

  it('keep a cursor in place through remote edits', async () => {
    const [writer, remote] = await gather(2)
    writer.shared.insertAt(0, 'hello world')
    const cursor = writer.shared.positionAt(6)
    writer.shared.splice(0, 5, 'goodbye')
    await untilAllHave([remote], 'goodbye world')
    assert.equal(remote.shared.indexAt(cursor), 8)
  })

  it('find each other through a peer that is not in the collaboration', async () => {
    const bootstrap = await addressesOf(createApp())
    const peers = [await join(undefined, { keys }, { bootstrap }), await join(undefined, { keys }, { bootstrap })]
    peers[0].shared.insertAt(0, 'found')
    await untilAllHave(peers, 'found')
  })

  it('share a public collaboration with anyone who knows the app and the name', async () => {
    const first = await join(undefined)
    const second = await join(first)
    first.shared.insertAt(0, 'open')
    await untilAllHave([second], 'open')
    second.shared.insertAt(4, ' to all')
    await untilAllHave([first], 'open to all')
  })
})
