import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import PeerBase, { ChangeTooLargeError, InvalidOptionError, ReadOnlyError, StoppedError } from 'peer-base'
import { World } from '../../../simulator/world.js'
import { gather, join, partition, readOnly, untilAllHave } from '../../../support/apps.js'
import { collect, until } from '../../../support/until.js'

// Longer than any test runs, so that only `endStep` ends a burst.
const ENDLESS = { captureTimeoutMS: 1e9 }

async function open (type = 'text', options = ENDLESS) {
  const root = await join(undefined, undefined, { type, swarm: [] })
  return { root, shared: root.shared, manager: root.undoManager(options) }
}

// The value after each call of `undo` or `redo`, for as long as it changes anything.
function drain (manager, kind, ...collaborations) {
  const values = []
  while (manager[kind]()) {
    values.push(collaborations.length === 1 ? collaborations[0].shared.value() : collaborations.map(({ shared }) => shared.value()))
  }
  return values
}

describe('an undo manager', () => {
  it('applies earlier steps to text that it has brought back', async () => {
    const { root, shared, manager } = await open()
    shared.insertAt(0, 'abc')
    for (const index of [1, 0, 0]) {
      manager.endStep()
      shared.removeAt(index)
    }
    for (let round = 0; round < 3; round++) {
      assert.deepEqual(drain(manager, 'undo', root), ['c', 'ac', 'abc', ''])
      assert.deepEqual(drain(manager, 'redo', root), ['abc', 'ac', 'c', ''])
    }
  })

  it('makes a step of each put and count, and none of what changes nothing', async () => {
    const { root, shared, manager } = await open('keyvalue')
    const [books, votes] = await Promise.all([root.sub('books', 'documents', { indexBy: 'isbn' }), root.sub('votes', 'ccounter')])
    shared.put('a', 1)
    shared.put('a', 2)
    shared.put('a', 2)
    root.transact(() => [3, 2].forEach(value => shared.put('a', value)))
    shared.del('a')
    assert.deepEqual(drain(manager, 'undo', root), [{ a: 2 }, { a: 1 }, {}])
    books.shared.put({ isbn: 1, title: 'One' })
    books.shared.del(1)
    assert.deepEqual(drain(manager, 'undo', books), [[{ isbn: 1, title: 'One' }], []])
    ;[0.1, 0.2, 0].forEach(amount => votes.shared.inc(amount))
    assert.deepEqual(drain(manager, 'undo', votes), [0.1, 0])
  })

  it('keeps transactions whole and apart, across subs opened before and after it', async () => {
    const root = await join(undefined, undefined, { swarm: [] })
    const list = await root.sub('list', 'rga')
    const manager = root.undoManager(ENDLESS)
    const count = await list.sub('count', 'pncounter')
    root.shared.insertAt(0, 'a')
    for (const item of ['b', 'c']) {
      root.transact(() => {
        root.shared.insertAt(0, item)
        manager.endStep()
        list.shared.push({ item })
        count.shared.inc()
      })
    }
    root.shared.insertAt(0, 'd')
    list.shared.updateAt(0, 'e')
    const items = [{ item: 'b' }, { item: 'c' }]
    const stateChanges = collect(root, 'state changed')
    assert.deepEqual(drain(manager, 'undo', root, list, count), [['dcba', items, 2], ['cba', items, 2], ['ba', [items[0]], 1], ['a', [], 0], ['', [], 0]])
    assert.deepEqual(stateChanges, Array(5).fill(true))
  })

  it('describes an undo as a local change, and tells when it can undo or redo', async () => {
    const { shared, manager } = await open()
    const states = []
    manager.on('change', () => states.push([manager.canUndo(), manager.canRedo()]))
    shared.insertAt(0, 'x'.repeat(1000))
    shared.insertAt(1000, 'y')
    const [{ author }] = shared.authors()
    const changes = collect(shared, 'change')
    manager.undo()
    assert.deepEqual(changes, [[{ index: 0, deleteCount: 1001, insert: '' }, { fromSelf: true, author }]])
    shared.insertAt(0, 'z')
    assert.equal(manager.redo(), false)
    manager.clear()
    assert.deepEqual(states, [[true, false], [false, true], [true, false], [false, false]])
  })

  it("takes a listener's answer to an undo as a new change", async () => {
    const { root, shared, manager } = await open()
    shared.insertAt(0, 'a')
    shared.once('change', () => shared.insertAt(0, 'b'))
    manager.undo()
    assert.deepEqual([shared.value(), manager.canRedo(), drain(manager, 'undo', root)], ['b', false, ['']])
  })

  it('leaves the edits that another made during a partition', async () => {
    const [alice, bob] = await gather(2)
    const [mine, theirs] = await Promise.all([alice, bob].map(peer => peer.sub('settings', 'keyvalue')))
    bob.shared.insertAt(0, 'one two')
    await untilAllHave([alice], 'one two')
    const manager = alice.undoManager()
    const heal = await partition(alice.app, bob.app)
    alice.transact(() => {
      alice.shared.splice(0, 7, 'three')
      mine.shared.put('colour', 'red')
      mine.shared.put('size', 1)
    })
    bob.shared.splice(3, 4, '!')
    theirs.shared.put('colour', 'yellow')
    heal()
    await alice.app.ipfs.libp2p.dial(bob.app.ipfs.libp2p.getMultiaddrs())
    await until(() => alice.shared.value().includes('!'))
    assert.equal(manager.undo(), true)
    await untilAllHave([alice, bob], 'one!')
    assert.deepEqual([mine.shared.value(), theirs.shared.value()], Array(2).fill({ colour: 'yellow' }))
  })

  it('shares a sub with the manager of that sub, whose undo it takes as a change', async () => {
    const { root, shared, manager } = await open()
    const notes = await root.sub('notes', 'text')
    const inner = notes.undoManager()
    notes.shared.insertAt(0, 'a')
    shared.insertAt(0, 'b')
    assert.deepEqual(drain(inner, 'undo', root, notes), [['b', '']])
    assert.deepEqual(drain(manager, 'undo', root, notes), [['b', 'a'], ['', 'a'], ['', '']])
  })

  it('forgets a sub that stops, and follows it when it is opened again', async () => {
    const { root, shared, manager } = await open()
    const first = await root.sub('notes', 'text')
    const inner = first.undoManager()
    shared.insertAt(0, 'a')
    first.shared.insertAt(0, 'b')
    await first.stop()
    assert.equal(inner.canUndo(), false)
    assert.throws(() => inner.undo(), StoppedError)
    const second = await root.sub('notes')
    assert.notEqual(second.undoManager(), inner)
    second.shared.insertAt(1, 'c')
    assert.deepEqual(drain(manager, 'undo', root, second), [['a', 'b'], ['', 'b']])
  })

  it('is the same manager until it stops, and keeps maxSteps steps', async () => {
    const { root, shared, manager } = await open('lexcounter', { maxSteps: 2 })
    assert.equal(root.undoManager(), manager)
    ;[1, 2, 4].forEach(amount => shared.inc(amount))
    assert.deepEqual(drain(manager, 'undo', root), [3, 1])
    manager.stop()
    const next = root.undoManager()
    manager.stop()
    shared.inc()
    assert.deepEqual([manager.undo(), manager.redo(), drain(next, 'undo', root)], [false, false, [1]])
  })

  it('ignores the other types', async () => {
    const { root, shared, manager } = await open()
    shared.insertAt(0, 'a')
    manager.undo()
    for (const [type, mutator, ...args] of [['gcounter', 'inc'], ['lwwreg', 'write', 1], ['rwlwwset', 'add', 1], ['log', 'add', 1], ['ormap', 'applySub', 'key', 'ccounter', 'inc']]) {
      (await root.sub(type, type)).shared[mutator](...args)
    }
    assert.deepEqual([manager.canUndo(), manager.canRedo()], [false, true])
  })

  it('refuses bad options, read-only keys and a stopped collaboration', async () => {
    const reader = await join(undefined, { keys: await readOnly(await PeerBase.keys.generate()) }, { swarm: [] })
    for (const options of [5, { captureTimeoutMS: -1 }, { captureTimeoutMS: '1' }, { maxSteps: 0 }, { maxSteps: 1.5 }, { maxSteps: NaN }]) {
      assert.throws(() => reader.undoManager(options), InvalidOptionError)
    }
    assert.throws(() => reader.undoManager().undo(), ReadOnlyError)
    assert.throws(() => reader.undoManager().redo(), ReadOnlyError)
    const { root, shared, manager } = await open()
    shared.insertAt(0, 'a')
    await root.stop()
    assert.throws(() => manager.undo(), StoppedError)
    assert.throws(() => root.undoManager(), StoppedError)
    assert.equal(shared.value(), 'a')
  })

  it('refuses to bring back more than a record can hold', async () => {
    const { root, shared, manager } = await open('rga')
    const half = 'x'.repeat(9 * 1024 * 1024)
    for (let round = 0; round < 2; round++) {
      shared.push(half)
    }
    manager.endStep()
    root.transact(() => shared.removeAt(0, 2))
    assert.throws(() => manager.undo(), ChangeTooLargeError)
    assert.deepEqual([shared.length, manager.canUndo(), manager.canRedo()], [0, true, false])
  })

  describe('in virtual time', () => {
    it('ends a burst at a pause of captureTimeoutMS', async () => {
      for (const [options, expected] of [[undefined, ['abc', '']], [{ captureTimeoutMS: 499 }, ['abc', 'ab', 'a', '']], [{ captureTimeoutMS: 0 }, ['abcd', 'abc', 'ab', 'a', '']]]) {
        const world = new World(1)
        const { collaboration, shared } = await world.add()
        const manager = collaboration.undoManager(options)
        for (const [letter, pauseMS] of Object.entries({ a: 499, b: 499, c: 500, d: 0, e: 0 })) {
          shared.insertAt(shared.length, letter)
          await world.time.pass(pauseMS)
        }
        assert.deepEqual(drain(manager, 'undo', collaboration), expected)
      }
    })

    it('skips the steps that another has emptied, and tells when none is left', async () => {
      const world = new World(1)
      const [alice, bob] = await world.gather(2)
      const manager = alice.collaboration.undoManager({ captureTimeoutMS: 0 })
      ;[...'cba'].forEach(letter => alice.shared.insertAt(0, letter))
      await world.until(() => bob.shared.value() === 'abc')
      bob.shared.splice(0, 1, 'x')
      await world.until(() => alice.shared.value() === 'xbc')
      assert.deepEqual([manager.undo(), alice.shared.value()], [true, 'xc'])
      const changes = collect(manager, 'change')
      bob.shared.removeAt(2)
      await world.until(() => alice.shared.value() === 'x')
      assert.deepEqual([changes.length, manager.canUndo(), manager.undo()], [1, false, false])
    })

    // What the first writer does after its opening edit, and what another then does and takes back.
    const OVERRIDDEN = {
      keyvalue: [shared => shared.put('k', 100), shared => shared.put('k', 200), shared => shared.put('k', 300)],
      documents: [shared => shared.put({ _id: 1 }), shared => shared.put({ _id: 1, n: 2 }), shared => shared.del(1)],
      text: [shared => shared.insertAt(0, '<>'), shared => shared.insertAt(1, 'x'.repeat(600)), shared => shared.splice(0, 602, 'y')],
      rga: [shared => shared.push({ n: 1 }), shared => shared.updateAt(0, { n: 2 }), shared => shared.updateAt(0, { n: 3 })],
      pncounter: [shared => shared.inc(100), shared => shared.inc(100), shared => shared.dec(200)]
    }

    for (const [type, [first, step, override]] of Object.entries(OVERRIDDEN)) {
      it(`undoes a step in ${type} once another has undone what overrode it`, async () => {
        const world = new World(1)
        const peers = await world.gather(2, { type })
        const settled = async () => {
          await world.time.pass(1000)
          await world.until(() => isDeepStrictEqual(peers[0].shared.value(), peers[1].shared.value()))
          return peers[0].shared.value()
        }
        first(peers[0].shared)
        const start = await settled()
        const [mine, theirs] = peers.map(peer => peer.collaboration.undoManager())
        // The other's edit and its undo arrive one by one, then as one change, then with a redo and an undo more.
        for (const moves of [[settled, 'undo'], ['undo'], [settled, 'undo', settled, 'redo', settled, 'undo']]) {
          step(peers[0].shared)
          const stepped = await settled()
          override(peers[1].shared)
          for (const move of moves) {
            await (theirs[move]?.() ?? move())
          }
          assert.deepEqual(await settled(), stepped)
          assert.deepEqual([mine.undo(), await settled()], [true, start])
          assert.deepEqual([mine.redo(), await settled()], [true, stepped])
          assert.deepEqual([mine.undo(), await settled()], [true, start])
        }
      })
    }

    it('leaves what another has written again by hand', async () => {
      const world = new World(1)
      const [alice, bob] = await world.gather(2, { type: 'keyvalue' })
      const [mine, theirs] = await Promise.all([alice, bob].map(async peer => (await peer.collaboration.sub('notes', 'text')).shared))
      const manager = alice.collaboration.undoManager()
      alice.collaboration.transact(() => [alice.shared.put('k', 200), mine.insertAt(0, 'same')])
      for (const [value, deleteCount, text] of [[300, 4, ''], [200, 0, 'same']]) {
        await world.time.pass(1000)
        bob.shared.put('k', value)
        theirs.splice(0, deleteCount, text)
        await world.until(() => alice.shared.get('k') === value && mine.value() === text)
      }
      assert.equal(manager.undo(), false)
    })

    it('ranks an undo with the write that it takes back, against writes that arrive after both', async () => {
      const world = new World(1)
      const [alice, bob] = await world.gather(2, { type: 'keyvalue' })
      const manager = alice.collaboration.undoManager()
      world.partition([alice])
      bob.shared.put('earlier', 'bob')
      await world.time.pass(1000)
      alice.collaboration.transact(() => {
        alice.shared.put('earlier', 'alice')
        alice.shared.put('later', 'alice')
      })
      await world.time.pass(1000)
      bob.shared.put('later', 'bob')
      await world.time.pass(1000)
      manager.undo()
      world.heal()
      await world.until(() => bob.shared.get('earlier') === undefined && alice.shared.get('later') !== undefined)
      assert.deepEqual([alice.shared.value(), bob.shared.value()], Array(2).fill({ later: 'bob' }))
    })
  })
})
