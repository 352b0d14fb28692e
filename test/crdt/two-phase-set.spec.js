import assert from 'node:assert/strict'
import fc from 'fast-check'
import { twoPhaseSet } from '../../dist/crdt/two-phase-set.js'
import { ByteReader } from '../../dist/encoding/byte-reader.js'
import { conformance } from './conformance.js'
import { assertRefused, createReplica, send } from './replica.js'
import { setElement, setSemantics } from './set-semantics.js'

describe('2pset', () => {
  let a, b

  beforeEach(() => {
    a = createReplica(twoPhaseSet, 1)
    b = createReplica(twoPhaseSet, 2)
  })

  it('keeps the order of adding, and never takes back what was removed', () => {
    ['z', 'gone', 'a'].forEach((element) => a.add(element))
    send(a, b)
    b.remove('gone')
    b.add('gone')
    send(b, a)
    for (const replica of [a, b]) {
      assert.deepEqual([...replica.value()], ['z', 'a'])
      assert.deepEqual(replica.takeChanges(), [{ add: 'z' }, { add: 'gone' }, { add: 'a' }, { remove: 'gone' }])
    }
  })

  it('sends the removal of an element that it lacks, as no change of value', () => {
    a.remove('x')
    b.add('x')
    send(a, b)
    assert.deepEqual([a.crdt.revision, a.takeChanges(), b.size], [0, [], 0])
  })

  it('keeps and sends only the identity of a removed element', () => {
    a.add({ hashCode: 1, body: 'x'.repeat(1000) })
    a.remove({ hashCode: 1 })
    assert.ok(a.crdt.pendingBytes < 10 && send(a).length < 10 && a.crdt.encodeState().length < 10)
  })

  it('stores identities in a form that must not change', () => {
    [{ b: [1.5, null], a: true }, { hashCode: 'h' }, Uint8Array.of(1), new Date(7), new Set([2]), new Map([[3, 4]])].forEach((element) => a.remove(element))
    const reader = new ByteReader(send(a))
    assert.deepEqual(reader.list(() => reader.string()), ['{["1:atrue;]["1:b[1.5;null;]]}', '#"1:h', 'x01;', '@7;', 'S{2;}', 'M{[3;4;]}'])
  })

  it('refuses what cannot be shared', () => {
    for (const call of [a.add, a.remove, a.has]) {
      assertRefused(a, () => call(undefined), { name: 'InvalidArgumentError' })
    }
  })

  conformance(twoPhaseSet, {
    ...setSemantics((records) => records.map(({ label }) => label).filter((label) => {
      return !records.some((record) => record.label === label && record.mutator === 'remove')
    })),
    operation: fc.tuple(fc.constantFrom('add', 'add', 'add', 'remove'), setElement),
    perform (replica, [mutator, { label, element }]) {
      replica[mutator](element)
      return { mutator, label }
    }
  })
})
