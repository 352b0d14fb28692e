import assert from 'node:assert/strict'
import { conformance } from './conformance.js'
import { assertConverged, assertRefused, createReplica, reload, send } from './replica.js'
import { setElement, setSemantics } from './set-semantics.js'

describe('gset', () => {
  let a, b

  beforeEach(() => {
    a = createReplica('gset', 1)
    b = createReplica('gset', 2)
  })

  it('iterates in the order of adding, and describes local and remote adds', () => {
    a.add('z')
    a.add({ n: 1 })
    send(a, b)
    b.add(10)
    send(b, a)
    for (const replica of [a, b, reload('gset', a)]) {
      assert.ok(replica.value() instanceof Set)
      assert.deepEqual([...replica.value()], ['z', { n: 1 }, 10])
      assert.deepEqual(replica.takeChanges(), [{ add: 'z' }, { add: { n: 1 } }, { add: 10 }])
    }
  })

  it('takes an element that it has as no change', () => {
    a.add({ x: 1, y: 2 })
    const delta = send(a)
    a.takeChanges()
    a.add({ y: 2, x: 1 })
    a.crdt.applyDelta(delta)
    assert.deepEqual([a.crdt.revision, a.crdt.pendingBytes, a.takeChanges()], [1, 0, []])
  })

  it('settles on one of two elements with the same identity, and tells the replica that changes', () => {
    a.add({ hashCode: 1, by: 'a' })
    b.add({ hashCode: 1, by: 'b' })
    send(b, a)
    send(a, b)
    assertConverged(a, b)
    assert.deepEqual([a, b].map((replica) => replica.takeChanges().map(({ add }) => add.by)), [['a'], ['b', 'a']])
  })

  it('is not misled by a mutation of its value', () => {
    a.add({ n: 1 })
    a.value().forEach((element) => element.n++)
    a.value().clear()
    a.add({ n: 1 })
    send(a, b)
    assert.deepEqual(b.value(), new Set([{ n: 1 }]))
  })

  it('refuses what cannot be shared', () => {
    assertRefused(a, () => a.add(undefined), { name: 'InvalidArgumentError' })
  })

  it('answers has and size', () => {
    a.add({ x: 1, y: 2 })
    a.add(NaN)
    assert.deepEqual([a.size, a.has({ y: 2, x: 1 }), a.has(NaN), a.has(null)], [2, true, true, false])
  })

  conformance('gset', {
    ...setSemantics((operations) => operations.map(({ label }) => label)),
    operation: setElement,
    perform (replica, { label, element }) {
      replica.add(element)
      return { label }
    }
  })
})
