import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import PeerBase from 'peer-base'
import { createApp, join } from '../../support/apps.js'
import { collect } from '../../support/until.js'
import { assertRefused, createReplica, reload, send } from '../replica.js'

function replicaOf (value, options) {
  const replica = createReplica('json', 1, options)
  replica.set([], value)
  return replica
}

const stateHas = (replica, text) => Buffer.from(replica.crdt.encodeState()).includes(text)

describe('json', () => {
  it('holds whatever an element may be, frozen and copied', () => {
    const given = JSON.parse('{"__proto__":{"own":1}}')
    Object.assign(given, { when: new Date(7), bytes: Uint8Array.of(1), set: new Set([{ a: 1 }]), map: new Map([[1, 2]]), odd: [NaN, -0, Infinity, '\ud800'] })
    const replica = replicaOf({ ...given, missing: undefined })
    assert.deepEqual([replica.value(), reload('json', replica).value()], [given, given])
    given.odd.pop()
    assert.equal(replica.lengthOf(['odd']), 4)
    for (const alter of [value => value.odd.pop(), value => value.set.clear(), value => value.when.setTime(1), value => { value.more = 1 }]) {
      assert.throws(() => alter(replica.value()), TypeError)
    }
    const { map } = replica.value()
    replica.change(draft => [draft.when.setTime(8), draft.set.add(2), draft.map.get(1)])
    assert.deepEqual([replica.get(['when']), replica.get(['set']).size, replica.get(['map']) === map], [new Date(8), 2, true])
  })

  it('copies an object that is put in two places, and moves one from the frozen value', () => {
    const [a, b] = [replicaOf({ list: [{ n: 1 }, { n: 2 }], other: [] }), createReplica('json', 2)]
    send(a, b)
    const dragged = a.get(['list', 1])
    a.change(draft => {
      draft.favourite = draft.list[0]
      draft.list.pop()
      draft.other.push(dragged)
    })
    b.change(draft => draft.list.forEach(item => { item.n *= 10 }))
    send(b, a)
    assert.deepEqual(a.value(), { list: [{ n: 10 }], favourite: { n: 1 }, other: [{ n: 20 }] })
  })

  it('refuses bad input with an error that says where, and changes nothing', () => {
    const replica = replicaOf({ title: 'abc', n: 1, list: [{ cards: [] }] })
    const cycle = { inner: {} }
    cycle.inner.back = cycle
    for (const [call, message] of [
      [() => replica.get('title'), /path must be an array/],
      [() => replica.get(['list', -1]), /step after value\.list must be/],
      [() => replica.set(['list', 3, 'x'], 1), /nothing at value\.list\[3\]: value\.list is an array of length 1/],
      [() => replica.set(['title', 'x'], 1), /nothing at value\.title\.x: value\.title is a string/],
      [() => replica.set(['list', 0, 'x'], [() => {}]), /value\.list\[0\]\.x\[0\] is a function/],
      [() => replica.set([], []), /must be a plain object/],
      [() => replica.remove(['nope']), /nothing at value\.nope: value has no such key/],
      [() => replica.remove([]), /cannot be removed/],
      [() => replica.move(['list'], ['list', 0, 'cards', 0]), /value\.list cannot be moved into itself/],
      [() => replica.move(['list', 0], ['list', 1]), /index in value\.list must be an integer from 0 to 0, not 1/],
      [() => replica.splice(['title'], 2, 2), /deleteCount in value\.title must be an integer from 0 to 1/],
      [() => replica.splice(['title'], 0, 0, ['x']), /value\.title is a string/],
      [() => replica.splice(['list'], 0, 0, 'x'), /value\.list is an array/],
      [() => replica.splice(['n'], 0, 0), /value\.n must be a string or an array for this call, and is a number/],
      [() => replica.setText(['list'], ''), /value\.list must be a string/],
      [() => replica.inc(['title']), /value\.title must be a finite number/],
      [() => replica.inc(['n'], NaN), /add to value\.n/],
      [() => replica.positionAt(['title'], 4), /index in value\.title/],
      [() => replica.change(), /needs a function/],
      [() => replica.change(async draft => { draft.n = 2 }), /not async/],
      [() => replica.change(draft => { draft.list[0].cards.push(1, { owner: new URL('a:b') }) }), /draft\.list\[0\]\.cards\[1\]\.owner is an object of class URL/],
      [() => replica.change(draft => { draft.list.push(undefined) }), /draft\.list\[1\] is undefined/],
      [() => replica.change(draft => { draft.list[5] = 1 }), /draft\.list is an array of length 1, and cannot be given an entry at 5/],
      [() => replica.change(draft => { draft.x = cycle }), /draft\.x\.inner\.back is a cycle/],
      [() => replica.change(draft => { draft.list[0].cards.push(draft.list) }), /is a cycle/],
      [() => replica.change(draft => { draft.self = draft }), /is a cycle/],
      [() => replica.change(draft => [draft.list.pop(), replica.inc(['n'])]), /within change/]
    ]) {
      assertRefused(replica, call, { name: 'InvalidArgumentError', message })
    }
    assertRefused(replica, () => replica.change(draft => { throw new RangeError(draft.list.pop()) }), RangeError)
    assertRefused(replica, () => replica.set(['big'], Array(17).fill('x'.repeat(2 ** 20))), { name: 'ChangeTooLargeError' })
  })

  it('refuses a draft after its change', () => {
    const replica = replicaOf({ list: [1] })
    let list, push
    replica.change(draft => {
      ({ list } = draft)
      ;({ push } = list)
      assert.deepEqual([inspect(draft), JSON.stringify(draft), Array.isArray(list)], ['{ list: [ 1 ] }', '{"list":[1]}', true])
    })
    for (const use of [() => list[0], () => push(2), () => Object.keys(list), () => replica.change(draft => { draft.old = list })]) {
      assertRefused(replica, use, { name: 'InvalidArgumentError', message: /after its change/ })
    }
  })

  it('diffs a text by words, and keeps cursors and follows items through moves', () => {
    const replica = replicaOf({ list: [{}, { text: 'one 😀 two three' }] })
    const where = replica.follow(['list', 1, 'text'])
    const cursor = replica.positionAt(where(), 7)
    replica.takeChanges()
    replica.setText(where(), 'only 😁 two free')
    assert.deepEqual(replica.takeChanges().map(({ index, deleteCount, insert }) => [index, deleteCount, insert]), [[2, 1, 'ly'], [5, 2, '😁'], [12, 2, 'f']])
    replica.move(['list', 1], ['list', 0, 'inner'])
    assert.deepEqual([where(), replica.indexAt(where(), cursor)], [['list', 0, 'inner', 'text'], 8])
    replica.set(where(), 'assigned')
    assert.equal(replica.get(where()), 'assigned')
    replica.remove(['list', 0])
    assert.equal(where(), undefined)
  })

  it('builds a value deeper than any stack', () => {
    const replica = replicaOf({ top: {} })
    for (let depth = 0; depth < 20_000; depth++) {
      replica.change(draft => { draft.top = { inner: draft.top } })
    }
    assert.ok(reload('json', replica).value().top.inner.inner)
  })

  it('drops removed content at once from leaves, and from containers when it is large, a month old or compacted', () => {
    let now = 1
    const [a, b] = [replicaOf({ text: 'first', one: { text: 'second' }, two: { text: 'third' }, big: ['fourth', 'x'.repeat(300_000)] }), createReplica('json', 2, { now: () => now })]
    const held = replica => ['first', 'second', 'third', 'fourth'].filter(text => stateHas(replica, text))
    ;['big', 'text', 'one'].forEach(key => a.remove([key]))
    send(a, b)
    b.remove(['two'])
    assert.deepEqual(held(b), ['second', 'third'])
    b.crdt.compact()
    assert.deepEqual(held(b), ['second'])
    now += 31 * 86_400_000
    b.set(['later'], true)
    send(b, a)
    assert.deepEqual([held(a), a.value()], [[], { later: true }])
  })

  it("refuses a delta that makes items, or types, in another replica's name", () => {
    const [a, b] = [replicaOf({ text: 'abc' }), createReplica('json', 2)]
    const first = a.crdt.takeDelta()
    assertRefused(b, () => b.crdt.applyDelta(first, 'f'.repeat(32)), /in the name of another/)
    b.crdt.applyDelta(first, a.id)
    a.splice(['text'], 0, 0, 'x')
    const second = a.crdt.takeDelta()
    assertRefused(b, () => b.crdt.applyDelta(second, 'f'.repeat(32)), /in the name of another/)
  })

  it('makes one event of a transaction, saves initial, and refuses a bad one', async () => {
    const root = await join(undefined, { initial: { n: 0 } }, { type: 'json', swarm: [] })
    const [events, patches] = [collect(root, 'state changed'), collect(root.shared, 'change')]
    root.transact(() => [root.shared.inc(['n']), root.shared.set(['list'], [1])])
    assert.deepEqual([events, patches.map(([patch]) => patch)], [[true], [{ op: 'set', path: ['n'], value: 1 }, { op: 'set', path: ['list'], value: [1] }]])
    await root.sub('sub', 'json', { initial: { kept: true } })
    await root.app.stop()
    assert.deepEqual((await (await root.app.collaborate('document', 'json')).sub('sub')).shared.value(), { kept: true })
    await assert.rejects(root.app.collaborate('other', 'json', { initial: [] }), { name: 'InvalidOptionError', message: /initial must be a plain object/ })
    await assert.rejects(root.app.collaborate('other', 'json', { initial: { a: [undefined] } }), { name: 'InvalidOptionError', message: /initial\.a\[0\] is undefined/ })
    await assert.rejects(createApp({ strict: true }).collaborate('other', 'text', { keys: await PeerBase.keys.generate(), initial: 'x' }), { name: 'InvalidOptionError' })
  })
})
