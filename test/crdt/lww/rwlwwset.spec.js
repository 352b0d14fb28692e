import assert from 'node:assert/strict'
import fc from 'fast-check'
import { rwlwwset } from '../../../dist/crdt/lww/rwlwwset.js'
import { conformance } from '../conformance.js'
import { assertRefused, createReplica, send } from '../replica.js'
import { setElement, setSemantics } from '../set-semantics.js'
import { record, REMOVAL, survivors, timestamp } from './model.js'

describe('rwlwwset', () => {
  let a, b

  beforeEach(() => {
    a = createReplica(rwlwwset, 1)
    b = createReplica(rwlwwset, 2)
  })

  it('iterates as a Set given the same calls would', () => {
    ['z', 'back', 'a', 'z'].forEach((element) => a.add(element))
    a.remove('back')
    a.add('back')
    send(a, b)
    assert.deepEqual([[...a.value()], [...b.value()]], [['z', 'a', 'back'], ['z', 'a', 'back']])
    assert.deepEqual(a.takeChanges(), [{ add: 'z' }, { add: 'back' }, { add: 'a' }, { remove: 'back' }, { add: 'back' }])
  })

  it('gives a tie to the removal', () => {
    a.add(5, 'x')
    b.remove(5, 'x')
    send(a, b)
    send(b, a)
    assert.deepEqual([a.size, b.size, b.takeChanges()], [0, 0, []])
  })

  it('keeps and sends only the identity of a removed element', () => {
    a.add({ hashCode: 1, body: 'x'.repeat(1000) })
    a.remove({ hashCode: 1 })
    assert.ok(a.crdt.pendingBytes < 10 && send(a).length < 10 && a.crdt.encodeState().length < 10)
  })

  it('refuses bad arguments', () => {
    const { add, remove } = a
    for (const args of [[], [undefined], [1, () => {}], ['x', 1], [1, 2, 3]]) {
      assertRefused(a, () => add(...args), { name: 'InvalidArgumentError' })
      assertRefused(a, () => remove(...args), { name: 'InvalidArgumentError' })
    }
  })

  conformance(rwlwwset, {
    ...setSemantics((records) => survivors(records).keys()),
    operation: fc.tuple(fc.constantFrom('add', 'add', 'remove'), setElement, timestamp),
    perform (replica, [mutator, { label, element }, timestamp], seen, now) {
      replica[mutator](...(timestamp === undefined ? [] : [timestamp]), element)
      return record(seen, now, { key: label, strength: mutator === 'add' ? 0 : REMOVAL, timestamp })
    }
  })
})
