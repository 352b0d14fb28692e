import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { World } from '../simulator/world.js'
import { gather, join, readOnly, untilAllHave } from '../support/apps.js'
import { collect, until } from '../support/until.js'

describe('subs', () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  it('nest, replicate, and are saved with the root', async () => {
    const [writer, remote] = await gather(2, { keys })
    const openLeaf = async (root, ...types) => (await root.sub('__proto__', types[0])).sub('a/b', types[1])
    const leaves = await Promise.all([writer, remote].map(root => openLeaf(root, 'gset', 'text')))
    const sibling = await writer.sub('a/b', 'text')
    leaves[0].shared.insertAt(0, 'deep')
    await untilAllHave(leaves, 'deep')
    assert.deepEqual([sibling.shared.value(), writer.shared.value()], ['', ''])
    await Promise.all([writer.app.stop(), remote.app.stop()])
    assert.equal((await openLeaf(await remote.app.collaborate('document', 'text', { keys }), 'gset')).shared.value(), 'deep')
  })

  it('have the whole collaboration API, and its events', async () => {
    const root = await join(undefined, { keys })
    const sub = await root.sub('notes', 'text')
    const events = []
    for (const event of ['membership changed', 'synced', 'saved', 'stopped']) {
      sub.on(event, () => events.push(event))
    }
    assert.deepEqual([sub.name, sub.app, PeerBase.isCollaboration(sub), await root.sub('notes')], ['notes', root.app, true, sub])
    const reader = await join(root, { keys: await readOnly(keys) })
    await sub.synced()
    await until(() => sub.outboundConnectionCount() === 1 && sub.inboundConnectionCount() === 1)
    assert.deepEqual(sub.peers(), root.peers())
    await sub.save()
    await root.stop()
    assert.deepEqual(events, ['membership changed', 'synced', 'saved', 'stopped'])
    assert.throws(() => sub.shared.insertAt(0, 'x'), { name: 'StoppedError' })
    await assert.rejects(root.sub('other', 'text'), { name: 'StoppedError' })
    await assert.rejects(reader.sub('notes', 'text').then(({ shared }) => shared.insertAt(0, 'x')), { name: 'ReadOnlyError' })
  })

  it('fire state changed on their parents, opened or not, and on nothing else', async () => {
    const [root, remote] = await gather(2)
    const parent = await root.sub('parent', 'text')
    const [child, sibling] = await Promise.all([parent.sub('child', 'text'), root.sub('sibling', 'text')])
    const heard = [child.shared, child, parent, root, parent.shared, root.shared, sibling].map(emitter => collect(emitter, 'state changed'))
    const heardRemotely = once(remote, 'state changed')
    child.shared.insertAt(0, 'x')
    assert.deepEqual(heard, [[true], [true], [true], [true], [], [], []])
    assert.deepEqual(await heardRemotely, [false])
  })

  it('can be stopped alone, and opened again', async () => {
    const root = await join(undefined)
    const sub = await root.sub('notes', 'text')
    const below = await sub.sub('below', 'text')
    sub.shared.insertAt(0, 'kept')
    await Promise.all([once(below, 'stopped'), sub.stop()])
    assert.throws(() => below.shared.insertAt(0, 'x'), { name: 'StoppedError' })
    root.shared.insertAt(0, 'the root goes on')
    const again = await root.sub('notes')
    again.shared.insertAt(4, '!')
    assert.deepEqual([again === sub, again.shared.value()], [false, 'kept!'])
  })

  it('reach a late joiner through a snapshot, before it has opened them', async () => {
    const world = new World(1)
    const writer = await world.add({ options: { maxDeltaRetention: 1 } })
    const sub = await writer.collaboration.sub('only', 'text')
    for (const letter of 'snapshotted') {
      sub.shared.insertAt(sub.shared.length, letter)
      await world.time.pass(2000)
    }
    const late = await world.add({ role: 'reader' })
    await world.time.finish(late.collaboration.synced())
    writer.crash()
    assert.ok(world.frames.some(frame => frame.message.type === 'block'))
    assert.equal((await late.collaboration.sub('only')).shared.value(), 'snapshotted')
  })

  it('name both types when opened as the wrong one, and lose nothing', async () => {
    const [writer, confused] = await gather(2)
    const [right, wrong] = await Promise.all([writer.sub('notes', 'text'), confused.sub('notes', 'gset')])
    const mismatch = { name: 'TypeMismatchError', message: /"notes" holds the type "text", and was opened as "gset"/ }
    right.shared.insertAt(0, 'kept')
    assert.match((await once(wrong, 'error'))[0].message, mismatch.message)
    await assert.rejects(writer.sub('notes', 'gset'), mismatch)
    await wrong.stop()
    await assert.rejects(confused.sub('notes', 'gset'), mismatch)
    assert.equal((await confused.sub('notes', 'text')).shared.value(), 'kept')
  })

  it('name what is wrong with their arguments', async () => {
    const root = await join(undefined)
    await assert.rejects(root.sub('new'), { name: 'InvalidArgumentError', message: /"new" needs a type/ })
    await assert.rejects(root.sub('', 'text'), { name: 'InvalidArgumentError' })
    await assert.rejects(root.sub('new', 'txet'), { name: 'UnknownTypeError' })
    await assert.rejects(root.sub('new', 'text', { indexBy: 'id' }), { name: 'InvalidOptionError', message: /indexBy must be left out/ })
  })

  it('never show a change without the root changes that preceded it, on a bad network', async () => {
    for (let seed = 0; seed < 15; seed++) {
      const world = new World(seed, { maxDelayMS: 400 })
      const { random } = world
      const peers = await world.gather(5, { type: 'gset', options: { maxDeltaRetention: random.pick([3, 1000]) } })
      const subs = await Promise.all(peers.map(peer => peer.collaboration.sub('replies', 'gset')))
      const orphans = []
      peers.forEach((peer, index) => peer.collaboration.on('state changed', () =>
        orphans.push(...[...subs[index].shared.value()].filter(post => !peer.shared.has(post)))))
      for (let post = 0; post < 40; post++) {
        random.pick(peers).shared.add(post)
        const replier = random.integer(0, 4)
        peers[replier].shared.value().forEach(seen => subs[replier].shared.add(seen))
        if (random.chance(0.2)) {
          world.partition(peers.filter(() => random.chance(0.3)))
        }
        await world.time.pass(random.integer(0, 1000))
      }
      world.heal()
      await world.until(() => peers.every(peer => peer.shared.size === 40) && new Set(subs.map(sub => sub.shared.size)).size === 1)
      assert.ok(subs[0].shared.size > 20)
      assert.deepEqual(orphans, [], `seed ${seed}`)
    }
  })
})

describe('transact', () => {
  async function openPair (options) {
    const roots = await gather(2, { debouncePushMS: 0, ...options })
    const subs = await Promise.all(roots.map(root => root.sub('list', 'rga')))
    const seen = roots.map((root, index) => {
      const states = []
      root.on('state changed', () => states.push([root.shared.value(), subs[index].shared.length]))
      return states
    })
    return { root: roots[0], sub: subs[0], seen }
  }

  it('makes changes to the root and subs arrive together, with one state changed', async () => {
    const { root, sub, seen } = await openPair({ storeStrategyName: 'ipfs-repo' })
    const changes = collect(root.shared, 'change')
    const result = sub.transact(() => {
      root.shared.insertAt(0, 'a')
      // Neither a save nor the size of a change may cut the transaction in two.
      void root.save()
      sub.shared.push(randomBytes(2_000_000))
      root.transact(() => root.shared.insertAt(1, 'b'))
      assert.deepEqual([root.shared.value(), changes], ['ab', []])
      return 'result'
    })
    await until(() => seen[1].length > 0)
    assert.deepEqual([result, changes.length, seen], ['result', 2, [[['ab', 1]], [['ab', 1]]]])
  })

  it('keeps and sends what was done before a throw', async () => {
    const { root, sub, seen } = await openPair()
    assert.throws(() => root.transact(() => {
      root.shared.insertAt(0, 'a')
      sub.shared.push(1)
      sub.shared.removeAt(5)
    }), { name: 'InvalidArgumentError' })
    await until(() => seen[1].length > 0)
    assert.deepEqual(seen, [[['a', 1]], [['a', 1]]])
  })

  it('refuses a change that would make its record too large, and sends the rest', async () => {
    const { root, sub, seen } = await openPair()
    const large = new Uint8Array(7_000_000)
    const pushThrice = () => [large, large, large].forEach(sub.shared.push)
    assert.throws(() => root.transact(pushThrice), { name: 'ChangeTooLargeError' })
    sub.shared.push(large)
    await until(() => seen[1].at(-1)?.[1] === 3)
  })

  it('fires nothing when nothing changes, and refuses what is not a plain function', async () => {
    const { root, seen } = await openPair()
    root.transact(() => {})
    assert.throws(() => root.transact(async () => root.shared.insertAt(0, 'x')), { name: 'InvalidArgumentError', message: /async/ })
    assert.throws(() => root.transact(), { name: 'InvalidArgumentError' })
    assert.deepEqual(seen[0], [])
  })
})
