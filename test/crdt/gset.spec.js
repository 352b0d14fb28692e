import assert from 'node:assert/strict'
import fc from 'fast-check'
import { assertConverged, assertRefused, createReplica, reload, runs, send } from './replica.js'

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

  it('converges, in order too, under any mix of deltas and states', () => {
    const element = fc.oneof(fc.nat(5), fc.constantFrom(-0, NaN, { x: 1, y: 2 }, { y: 2, x: 1 }), fc.record({ hashCode: fc.nat(2), n: fc.nat(2) }))
    const step = fc.tuple(fc.constantFrom('add', 'add', 'flush', 'deliver', 'join'), fc.nat(2), fc.nat(), element)
    fc.assert(fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const replicas = [1, 2, 3].map((number) => createReplica('gset', number))
      const deltas = []
      const model = new Set()
      const flush = (replica) => replica.crdt.pendingBytes > 0 && deltas.push(send(replica))
      for (const [action, who, pick, element] of steps) {
        const replica = replicas[who]
        if (action === 'add') {
          replica.add(element)
          model.add(typeof element === 'number' ? element : `hash ${element.hashCode}`)
        } else if (action === 'flush') {
          flush(replica)
        } else if (action === 'join') {
          replica.crdt.joinState(replicas[pick % 3].crdt.encodeState())
        } else if (deltas.length > 0) {
          replica.crdt.applyDelta(deltas[pick % deltas.length])
        }
      }
      replicas.forEach(flush)
      replicas.forEach((replica) => deltas.forEach((delta) => replica.crdt.applyDelta(delta)))
      assertConverged(...replicas, reload('gset', replicas[0]))
      assert.equal(replicas[0].value().size, model.size)
    }), runs(200))
  })
})
