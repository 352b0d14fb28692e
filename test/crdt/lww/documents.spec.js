import assert from 'node:assert/strict'
import fc from 'fast-check'
import { documents } from '../../../dist/crdt/lww/documents.js'
import { keyvalue } from '../../../dist/crdt/lww/keyvalue.js'
import { conformance, render } from '../conformance.js'
import { assertConverged, assertRefused, createReplica, send } from '../replica.js'
import { applyToMap, record, REMOVAL, survivors } from './model.js'

// In the order of the value.
const IDS = [-1.5, 9, 10, '10', '__proto__']

// In the order that breaks ties, the winner last.
const BODIES = [{ x: null }, { x: NaN }, { x: 1, y: 2 }, { y: 2, x: 1 }]

function compareIds (a, b) {
  return typeof a === typeof b ? Number(a > b) - Number(a < b) : Number(typeof a === 'string') - 0.5
}

describe('documents', () => {
  let a

  beforeEach(() => {
    a = createReplica(documents, 1)
  })

  it('replaces whole documents, and finds them by id or by predicate', () => {
    a.put({ _id: 'b', old: true })
    a.put({ _id: 'b', n: 2 })
    a.put({ _id: 'a', n: 3 })
    a.put({ _id: -0, n: 1 })
    assert.deepEqual([a.get('b'), a.get(0).n, a.get('0')], [{ _id: 'b', n: 2 }, 1, undefined])
    assert.deepEqual(a.query(({ n }) => n > 1), [{ _id: 'a', n: 3 }, { _id: 'b', n: 2 }])
  })

  it('lets a predicate change the documents', () => {
    [1, 2, 3].forEach((_id) => a.put({ _id }))
    assert.equal(a.query(({ _id }) => [a.del(3), a.put({ _id: -_id })]).length, 3)
  })

  it('converges with a replica that indexes by another property', () => {
    const options = {}
    const b = createReplica(documents, 2, { options })
    options.indexBy = 'name'
    a.put({ _id: 'one', name: 'x' })
    b.put({ _id: 'one', name: 'two' })
    send(a, b)
    send(b, a)
    assertConverged(a, b)
    assert.deepEqual([a.get('two').name, b.get('one').name], ['two', 'x'])
  })

  it('refuses bad arguments', () => {
    const { put, del, get, query } = a
    for (const document of [undefined, null, 'x', [], new Map(), {}, { _id: NaN }, { _id: {} }, { _id: 1, f () {} }]) {
      assertRefused(a, () => put(document), { name: 'InvalidArgumentError' })
    }
    for (const call of [del, get, query]) {
      assertRefused(a, () => call({}), { name: 'InvalidArgumentError' })
    }
    assert.throws(() => a.put({ id: 1 }), /"_id", must be a string or a finite number, not undefined/)
  })

  it('refuses a remote value that is no document', () => {
    const other = createReplica(keyvalue, 2)
    other.put('k', 1)
    assertRefused(a, () => send(other, a), { name: 'InvalidDataError' })
  })

  conformance(documents, {
    operation: fc.record({ key: fc.constantFrom(...IDS), strength: fc.option(fc.nat(BODIES.length - 1), { nil: REMOVAL, freq: 4 }) }),
    perform (replica, write, seen, now) {
      if (write.strength === REMOVAL) {
        replica.del(write.key)
      } else {
        replica.put({ _id: write.key, ...BODIES[write.strength] })
      }
      return record(seen, now, write)
    },
    check (replica, records) {
      const held = survivors(records)
      const expected = IDS.map((_id) => held.has(_id) ? { _id, ...BODIES[held.get(_id)] } : undefined)
      assert.equal(render(replica.value()), render(expected.filter(Boolean)))
      assert.deepEqual(IDS.map(replica.get), expected)
    },
    mirror (value, changes) {
      const byId = applyToMap(new Map(value.map((document) => [document._id, document])), changes)
      return [...byId.keys()].sort(compareIds).map((id) => byId.get(id))
    }
  })
})
