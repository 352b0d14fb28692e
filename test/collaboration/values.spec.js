import assert from 'node:assert/strict'
import * as Automerge from '@automerge/automerge'
import PeerBase from 'peer-base'
import 'peer-base/automerge'
import 'peer-base/yjs'
import { gather, idOf, join } from '../support/apps.js'
import { collect, until } from '../support/until.js'

const element = () => ({ _id: 'k', done: false, list: [1], set: new Set([{}]), map: new Map([[1, {}]]), date: new Date(0), bytes: Uint8Array.of(1) })

PeerBase.collaborationTypes.define('bag', {
  initial: () => [],
  join (a, b) {
    this.changed({ items: b })
    return [...a, ...b.filter(item => !a.some(({ _id }) => _id === item._id))]
  },
  value: state => state,
  mutators: { add: (replicaId, state, item) => [item] }
})

// For each type: how to write an element, and what its readers give.
const TYPES = {
  gset: [(shared, item) => shared.add(item)],
  '2pset': [(shared, item) => shared.add(item)],
  aworset: [(shared, item) => shared.add(item)],
  rworset: [(shared, item) => shared.add(item)],
  rwlwwset: [(shared, item) => shared.add(item)],
  lwwreg: [(shared, item) => shared.write(item)],
  mvreg: [(shared, item) => shared.write(item)],
  rga: [(shared, item) => shared.push(item)],
  ormap: [(shared, item) => shared.applySub('outer', 'ormap', 'applySub', item._id, 'mvreg', 'write', item), shared => shared.get('outer')],
  keyvalue: [(shared, item) => shared.put(item._id, item), shared => shared.get('k')],
  documents: [(shared, item) => shared.put(item), shared => shared.get('k'), shared => shared.query(() => true)],
  log: [(shared, item) => shared.add(item), shared => shared.get([...shared.iterator()][0].id), shared => [...shared.iterator()]],
  bag: [(shared, item) => shared.add(item)]
}

// For each object within `value`, innermost first, a function that alters it.
function alterations (value) {
  if (typeof value !== 'object' || value === null) {
    return []
  }
  if (value instanceof Uint8Array || value instanceof Date) {
    return [value instanceof Date ? () => value.setTime(5) : Object.assign(() => value.fill(9), { isOfBytes: true })]
  }
  const isCollection = value instanceof Set || value instanceof Map
  const inner = [...isCollection ? value.values() : Object.values(value)].flatMap(alterations)
  return [...inner, isCollection ? () => value.clear() : () => Object.assign(value, Array.isArray(value) ? { length: 0 } : { done: true })]
}

const spoil = value => alterations(value).forEach(alter => alter())

describe('what a caller does to a value', () => {
  it('stays out of later reads, other replicas and snapshots, in every type that holds objects', async () => {
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    const roots = await gather(2, options)
    const expected = {}
    for (const [type, [write, ...readers]] of Object.entries(TYPES)) {
      const [mine, theirs] = await Promise.all(roots.map(async root => (await root.sub(type, type)).shared))
      const arrived = collect(theirs, 'state changed')
      const given = element()
      mine.on('change', spoil)
      write(mine, given)
      spoil(given)
      await until(() => arrived.length === 1)
      assert.deepEqual(mine.value(), theirs.value(), type)
      for (const read of readers) {
        spoil(read(mine))
        assert.deepEqual([mine.value(), read(mine)], [theirs.value(), read(theirs)], type)
      }
      spoil(mine.value())
      assert.deepEqual(readers.map(read => read(mine)), readers.map(read => read(theirs)), type)
      write(theirs, { _id: 'later' })
      await new Promise(resolve => mine.once('state changed', resolve))
      assert.deepEqual(mine.value(), expected[type] = theirs.value(), type)
      spoil(mine.value())
    }
    await roots[1].stop()
    await roots[0].stop()
    const reopened = await roots[0].app.collaborate('document', 'text', options)
    for (const type of Object.keys(TYPES)) {
      assert.deepEqual((await reopened.sub(type)).shared.value(), expected[type], type)
    }
  })

  it('is noticed however small it is', async () => {
    const { shared } = await join(undefined, {}, { type: 'keyvalue', swarm: [] })
    shared.put('k', element())
    const others = [item => delete item.done, item => item.list.push(2), item => item.map.set(1, 2), item => { item.extra = undefined }]
    for (const alter of [...alterations(element()).map((_, index) => item => alterations(item)[index]()), ...others]) {
      alter(shared.get('k'))
      assert.deepEqual(shared.get('k'), element())
    }
  })

  it('does not come back with an undo', async () => {
    const root = await join(undefined, {}, { type: 'keyvalue', swarm: [] })
    const list = await root.sub('list', 'rga')
    root.shared.put('k', { done: false })
    list.shared.push({ done: false })
    const manager = root.undoManager()
    const [task, item] = [root.shared.get('k'), list.shared.value()[0]]
    task.done = item.done = true
    root.transact(() => [root.shared.put('k', task), list.shared.updateAt(0, item)])
    manager.undo()
    assert.deepEqual([root.shared.value(), list.shared.value()], [{ k: { done: false } }, [{ done: false }]])
  })

  it('leaves the untouched parts the objects that they were', async () => {
    const root = await join(undefined, {}, { swarm: [] })
    for (const type of ['rga', 'documents', 'log', 'bag']) {
      const { shared } = await root.sub(type, type)
      ;['a', 'b'].forEach(_id => TYPES[type][0](shared, { ...element(), _id }))
      const before = shared.value()
      spoil(before[0])
      assert.equal(shared.value(), before)
      TYPES[type][0](shared, element())
      assert.deepEqual([shared.value()[0] === before[0], shared.value()[1] === before[1]], [false, true], type)
    }
  })

  it("lets value() settle, though a reader's result is altered before each call", async () => {
    const { shared } = await join(undefined, {}, { type: 'keyvalue', swarm: [] })
    shared.put('k', { renders: 0 })
    const values = Array.from({ length: 40 }, () => [shared.get('k').renders++, shared.value()][1])
    assert.equal(values.at(-1), values.at(-2))
  })

  it("still lets a custom mutator find a part of the value in its state, and keeps the value's cycles", async () => {
    const found = []
    PeerBase.collaborationTypes.define('searched', {
      initial: () => [{ name: 'only' }],
      join: a => a,
      value: state => [{ state }].map(node => Object.assign(node, { self: node }))[0],
      mutators: { find: (replicaId, state, item) => { found.push(state.indexOf(item)) } }
    })
    const { shared } = await join(undefined, {}, { type: 'searched', swarm: [] })
    shared.find(shared.value().state[0])
    assert.deepEqual([found, shared.value().self === shared.value()], [[0], true])
  })

  it('stays out of a Yjs document', async () => {
    const { shared } = await join(undefined, {}, { type: 'yjs', swarm: [] })
    shared.doc.getMap('tasks').set('k', { done: false, bytes: Uint8Array.of(1) })
    spoil(shared.value())
    assert.deepEqual(shared.doc.getMap('tasks').get('k'), { done: false, bytes: Uint8Array.of(1) })
  })

  it('stays out of an Automerge document, when that is changed without `shared`', async () => {
    const options = { keys: await PeerBase.keys.generate() }
    const [mine, theirs] = await gather(2, options, { type: 'automerge' })
    mine.shared.change(doc => { doc.first = 1 })
    Automerge.change(mine.shared.value(), doc => { doc.stray = 1 })
    const checkpoint = await mine.checkpoint()
    assert.deepEqual(Automerge.toJS(await mine.valueAt(checkpoint)), { first: 1 })
    theirs.shared.change(doc => { doc.second = 2 })
    await until(() => mine.shared.value().second === 2)
    Automerge.merge(mine.shared.value(), Automerge.from({ stray: 2 }))
    mine.shared.change(doc => { doc.third = 3 })
    assert.throws(() => mine.shared.change(() => mine.shared.change(doc => { doc.nested = 4 })), RangeError)
    await until(() => theirs.shared.value().third === 3)
    assert.deepEqual([mine, theirs].map(({ shared }) => Automerge.toJS(shared.value())), Array(2).fill({ first: 1, second: 2, third: 3 }))
  })

  it('stays out of later presence', async () => {
    const [mine, theirs] = await gather(2)
    mine.presence.set(element())
    await until(() => theirs.presence.get().size === 1)
    spoil(theirs.presence.get())
    theirs.presence.set('here')
    assert.deepEqual(theirs.presence.get().get(idOf(mine.app)), element())
  })
})

describe('with the option strict', () => {
  const open = type => join(undefined, { keys }, { type, swarm: [], strict: true })
  let keys
  before(async () => { keys = await PeerBase.keys.generate() })

  function assertFrozen (value, message) {
    const all = alterations(value).filter(({ isOfBytes }) => !isOfBytes)
    assert.ok(all.length > 0, message)
    all.forEach(alter => assert.throws(alter, TypeError, message))
  }

  it("values, readers' results and changes are frozen, and bytes cannot spoil them", async () => {
    const root = await open('text')
    for (const [type, [write, ...readers]] of Object.entries(TYPES)) {
      const { shared } = await root.sub(type, type)
      write(shared, element())
      // The list that an iterator was spread into is the caller's own.
      readers.map(read => read(shared)).forEach(result => assertFrozen(type === 'log' ? result[0] ?? result : result, type))
      assertFrozen(shared.value(), type)
      const changes = collect(shared, 'change')
      write(shared, { ...element(), _id: 'later' })
      assertFrozen(changes[0][0], type)
    }
    const { shared } = await root.sub('keyvalue')
    shared.get('k').bytes.fill(9)
    assert.deepEqual(shared.get('k'), element())
  })

  it('presence is frozen', async () => {
    const { presence } = await open('text')
    presence.set(element())
    assertFrozen(presence.get())
  })

  it('the values of Yjs and Automerge are frozen, and both can still be edited', async () => {
    const root = await open('yjs')
    const { shared } = await root.sub('data', 'automerge')
    shared.change(doc => { doc.list = [] })
    for (const number of [1, 2]) {
      root.shared.doc.getArray('list').push([{ number }])
      shared.change(doc => { doc.list.push({ number }) })
      assertFrozen(root.shared.value())
      assertFrozen(shared.value())
    }
    assert.deepEqual([root.shared.value(), Automerge.toJS(shared.value())], Array(2).fill({ list: [{ number: 1 }, { number: 2 }] }))
  })
})
