import assert from 'node:assert/strict'
import fc from 'fast-check'
import { log } from '../../../dist/crdt/entry-log/entry-log.js'
import { ByteWriter } from '../../../dist/encoding/byte-writer.js'
import { conformance } from '../conformance.js'
import { assertConverged, assertRefused, createReplica, reload, replicaId, runs, send } from '../replica.js'

const values = (entries) => Array.from(entries, ({ value }) => value)

describe('log', () => {
  let a, b

  beforeEach(() => {
    a = createReplica(log, 1, { now: () => 2000 })
    b = createReplica(log, 2, { now: () => 1000 })
  })

  it('gives ids that are valid on every replica', () => {
    const id = a.add({ n: 1 })
    send(a, b)
    assert.deepEqual([b.get(id), b.value()], [{ n: 1 }, [{ id, value: { n: 1 } }]])
    b.remove(id)
    send(b, a)
    a.remove(id)
    assert.deepEqual([a.get(id), a.get('no such id'), a.crdt.pendingBytes], [undefined, undefined, 0])
    assert.deepEqual(a.takeChanges(), [{ add: { id, value: { n: 1 } }, index: 0 }, { remove: { id, value: { n: 1 } }, index: 0 }])
  })

  it('orders concurrent entries by the clock, and a reply after its question whatever the clock', () => {
    a.add('question')
    b.add('earlier')
    send(a, b)
    b.add('reply')
    send(b, a)
    assertConverged(a, b)
    assert.deepEqual(values(a.value()), ['earlier', 'question', 'reply'])
  })

  it('keeps nothing of removed entries, sent or not', () => {
    for (let i = 0; i < 100; i++) {
      a.remove(a.add('x'.repeat(1000)))
    }
    assert.ok(a.crdt.pendingBytes < 300 && send(a, b).length < 300 && b.crdt.encodeState().length < 30)
  })

  it('names only the replicas that a delta is about', () => {
    for (let number = 3; number < 100; number++) {
      const other = createReplica(log, number)
      other.add(number)
      send(other, a)
    }
    a.add(1)
    assert.ok(send(a).length < 30)
    a.remove(a.value()[0].id)
    assert.ok(send(a).length < 30)
  })

  it('refuses a delta that follows one it lacks', () => {
    const id = a.add(1)
    const c = createReplica(log, 3)
    send(a, c)
    a.add(2)
    c.remove(id)
    assertRefused(b, () => send(a, b), { name: 'InvalidDataError', message: /has not received/ })
    assertRefused(b, () => send(c, b), { name: 'InvalidDataError', message: /has not received/ })
  })

  it('goes on after an entry at the end of time', () => {
    a.crdt.applyDelta(new ByteWriter().uint(1).hex(replicaId(9)).uint(0).uint(Number.MAX_SAFE_INTEGER).uint(0).uint(0).finish())
    a.add(1)
    a.add(2)
    assert.deepEqual(values(reload(log, a).value()), [1, 2])
  })

  it('refuses bad arguments', () => {
    const unseen = b.add(1)
    const { iterator } = a
    for (const call of [() => a.add(), () => a.remove(unseen), () => a.remove('x'), () => a.remove(1), () => a.get(1)]) {
      assertRefused(a, call, { name: 'InvalidArgumentError' })
    }
    for (const range of [null, 5, { gt: 'x' }, { lte: 1 }, { limit: -2 }, { limit: 1.5 }, { limit: '1' }, { reverse: 1 }]) {
      assertRefused(a, () => iterator(range), { name: 'InvalidArgumentError' })
    }
  })

  it('iterates over any range, with removed entries as bounds too', () => {
    const ids = Array.from({ length: 200 }, (_, i) => a.add(i))
    ids.filter((_, i) => i % 3 === 0 || (i > 60 && i < 130)).forEach(a.remove)
    const bound = fc.constantFrom(...ids)
    const ranges = fc.record({ gt: bound, gte: bound, lt: bound, lte: bound, limit: fc.constantFrom(-1, 0, 1, 5, Infinity), reverse: fc.boolean() }, { requiredKeys: [] })
    fc.assert(fc.property(ranges, (range) => {
      const { gt = '', gte = '', lt = 'z', lte = 'z', limit = -1, reverse } = range
      const within = a.value().filter(({ id }) => id > gt && id >= gte && id < lt && id <= lte)
      assert.deepEqual([...a.iterator(range)], (reverse ? within.reverse() : within).slice(0, limit === -1 ? Infinity : limit))
    }), runs(200))
  })

  Array.of(false, true).forEach((reverse) => {
    it(`iterates ${reverse ? 'backwards' : 'forwards'} while the log changes`, () => {
      const ids = [0, 1, 2, 3, 4].map((value) => a.add(value))
      const visited = []
      for (const { id, value } of a.iterator({ reverse })) {
        visited.push(value)
        a.remove(id)
        a.remove(ids[2])
        a.add('later')
        b.add('earlier')
        send(b, a)
      }
      assert.deepEqual(visited, reverse ? [4, 3, 1, 0] : [0, 1, 3, 4])
    })
  })

  conformance(log, {
    operation: fc.record({ value: fc.constantFrom(null, NaN, '__proto__', { x: 1, y: 2 }, { y: 2, x: 1 }), remove: fc.option(fc.nat(), { freq: 2 }), adds: fc.boolean() }),
    perform (replica, { value, remove, adds }, seen) {
      const known = seen.filter((record) => 'id' in record)
      if (adds || remove === null || known.length === 0) {
        const id = replica.add(value)
        assert.ok(known.every((record) => record.id < id), 'an entry came before one that its writer had seen')
        return { id, value }
      }
      const removed = known[remove % known.length].id
      replica.remove(removed)
      return { removed }
    },
    check (replica, records) {
      const removed = new Set(records.map((record) => record.removed))
      const added = records.filter((record) => 'id' in record).sort((x, y) => x.id < y.id ? -1 : 1)
      assert.deepEqual(replica.value(), added.filter(({ id }) => !removed.has(id)))
      assert.deepEqual(added.map(({ id }) => replica.get(id)), added.map(({ id, value }) => removed.has(id) ? undefined : value))
    },
    mirror: (value, changes) => changes.reduce((entries, { add, remove, index }) => {
      assert.ok(index <= entries.length && (add !== undefined || entries[index] === remove))
      return add === undefined ? entries.toSpliced(index, 1) : entries.toSpliced(index, 0, add)
    }, value)
  })
})
