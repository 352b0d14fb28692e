import assert from 'node:assert/strict'
import fc from 'fast-check'
import { lwwreg } from '../../../dist/crdt/lww/lwwreg.js'
import { conformance, render } from '../conformance.js'
import { assertRefused, createReplica, send } from '../replica.js'
import { record, REMOVAL, strength, survivors, timestamp, VALUES } from './model.js'

describe('lwwreg', () => {
  let a, b

  beforeEach(() => {
    a = createReplica(lwwreg, 1, { now: () => 2000 })
    b = createReplica(lwwreg, 2, { now: () => 1000 })
  })

  it('starts null, so that writing null is no change of value', () => {
    a.write(null)
    assert.deepEqual([a.value(), a.crdt.revision, a.takeChanges()], [null, 0, []])
  })

  it('gives concurrent writes to the later clock', () => {
    a.write('a')
    b.write('b')
    send(b, a)
    send(a, b)
    assert.deepEqual([a.takeChanges(), b.takeChanges()], [[{ value: 'a' }], [{ value: 'b' }, { value: 'a' }]])
  })

  it('beats what it has seen, however far ahead that is and however wrong its clock', () => {
    for (const time of [3000, 2 ** 53, Number.MAX_VALUE]) {
      for (const now of [0, NaN, Infinity]) {
        const [early, late] = [createReplica(lwwreg, 1), createReplica(lwwreg, 2, { now: () => now })]
        early.write(time, 'z')
        send(early, late)
        late.write('y')
        late.write('x')
        send(late, early)
        assert.deepEqual([early.value(), late.value()], ['x', 'x'])
      }
    }
  })

  it('takes a write with an older timestamp as no change', () => {
    a.write(new Date(5), 'new')
    send(a)
    a.write(4, 'old')
    assert.deepEqual([a.value(), a.crdt.revision, a.crdt.pendingBytes], ['new', 1, 0])
  })

  it('refuses bad arguments', () => {
    const { write } = a
    for (const args of [[], [undefined], [1, undefined], [NaN, 1], [Infinity, 1], ['1', 1], [new Date(NaN), 1], [1, 2, 3]]) {
      assertRefused(a, () => write(...args), { name: 'InvalidArgumentError' })
    }
  })

  conformance(lwwreg, {
    operation: fc.record({ strength, timestamp }),
    perform (replica, { strength, timestamp }, seen, now) {
      replica.write(...(timestamp === undefined ? [] : [timestamp]), VALUES[strength])
      return record(seen, now, { key: 0, strength: VALUES[strength] === null ? REMOVAL : strength, timestamp })
    },
    check: (replica, records) => assert.equal(render(replica.value()), render(VALUES[survivors(records).get(0) ?? 0])),
    mirror: (value, changes) => changes.reduce((last, change) => {
      assert.notEqual(render(change.value), render(last))
      return change.value
    }, value)
  })
})
