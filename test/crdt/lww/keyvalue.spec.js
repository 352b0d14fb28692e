import assert from 'node:assert/strict'
import fc from 'fast-check'
import { MAX_CHANGE_BYTES } from '../../../dist/crdt/change-size.js'
import { keyvalue } from '../../../dist/crdt/lww/keyvalue.js'
import { conformance, render } from '../conformance.js'
import { assertRefused, createReplica, send } from '../replica.js'
import { applyToMap, record, REMOVAL, strength, survivors, VALUES } from './model.js'

const KEYS = ['__proto__', 'constructor', '', '7', '\ud800']

describe('keyvalue', () => {
  let a, b

  beforeEach(() => {
    a = createReplica(keyvalue, 1)
    b = createReplica(keyvalue, 2)
  })

  it('is a plain object with sorted keys, __proto__ among them', () => {
    a.put('z', 1)
    a.set('__proto__', { polluted: true })
    a.put('gone', null)
    a.del('gone')
    send(a, b)
    assert.deepEqual(Object.entries(b.value()), [['__proto__', { polluted: true }], ['z', 1]])
    assert.equal(Object.getPrototypeOf(b.value()), Object.prototype)
    assert.deepEqual(a.takeChanges().slice(2), [{ put: 'gone', value: null }, { del: 'gone' }])
  })

  it('stores a copy, and keeps it when an equal value is put', () => {
    const original = { n: 1 }
    a.put('k', original)
    const stored = a.get('k')
    original.n = 2
    a.put('k', { n: 1 })
    assert.equal(a.get('k'), stored)
    assert.deepEqual([stored, a.crdt.revision], [{ n: 1 }, 1])
  })

  it('neither keeps nor sends what was overwritten', () => {
    a.put('k', 'x'.repeat(1000))
    a.put('k', 1)
    assert.ok(a.crdt.pendingBytes < 12 && send(a).length < 12 && a.crdt.encodeState().length < 12)
  })

  it('refuses bad arguments', () => {
    for (const call of [() => a.put(1, 1), () => a.put('k'), () => a.del(null), () => a.get(Symbol('k'))]) {
      assertRefused(a, call, { name: 'InvalidArgumentError' })
    }
    const half = 'x'.repeat(MAX_CHANGE_BYTES / 2)
    assertRefused(a, () => a.put(half, half), { name: 'ChangeTooLargeError' })
  })

  conformance(keyvalue, {
    operation: fc.record({ key: fc.constantFrom(...KEYS), strength: fc.option(strength, { nil: REMOVAL, freq: 4 }) }),
    perform (replica, write, seen, now) {
      replica[write.strength === REMOVAL ? 'del' : 'put'](write.key, VALUES[write.strength])
      return record(seen, now, write)
    },
    check (replica, records) {
      const held = survivors(records)
      const expected = Object.fromEntries([...held.keys()].sort().map((key) => [key, VALUES[held.get(key)]]))
      assert.equal(render(replica.value()), render(expected))
      assert.deepEqual(KEYS.map(replica.get), KEYS.map((key) => VALUES[held.get(key)]))
    },
    mirror: (value, changes) => Object.fromEntries(applyToMap(new Map(Object.entries(value)), changes))
  })
})
