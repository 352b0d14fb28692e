import assert from 'node:assert/strict'
import { MAX_CHANGE_BYTES } from '../../dist/crdt/change-size.js'
import { REPLICA_ID_BYTES } from '../../dist/crdt/crdt.js'
import { assertConverged, assertRefused, createReplica, reload, send } from './replica.js'

describe('text', () => {
  let a, b

  beforeEach(() => {
    a = createReplica('text', 1)
    b = createReplica('text', 2)
  })

  it('edits like a string, and describes each call', () => {
    a.insertAt(0, 'hello world')
    a.removeAt(0)
    a.removeAt(4, 6)
    a.splice(0, 1, 'Ha')
    a.splice(4, 1)
    assert.equal(a.value(), 'Hall')
    assert.equal(a.length, 4)
    assert.deepEqual(a.takeChanges().map(Object.values), [[0, 0, 'hello world'], [0, 1, ''], [4, 6, ''], [0, 1, 'Ha'], [4, 1, '']])
  })

  it('takes an empty edit as no change', () => {
    a.insertAt(0, '')
    a.removeAt(0, 0)
    a.splice(0, 0)
    assert.deepEqual([a.crdt.revision, a.crdt.pendingBytes, a.takeChanges()], [0, 0, []])
  })

  it('describes nothing while nobody listens', () => {
    const unobserved = createReplica('text', 3, { observed: false })
    for (const text of ['loaded', 'merged']) {
      a.insertAt(0, text)
      send(a, unobserved)
    }
    unobserved.removeAt(0)
    assert.deepEqual([unobserved.crdt.revision, unobserved.takeChanges()], [3, []])
  })

  it('refuses bad arguments, quoting the value and the range', () => {
    assertRefused(a, () => a.removeAt(0), { name: 'InvalidArgumentError', message: /index 0: the length is 0/ })
    a.insertAt(0, 'abc')
    for (const [call, message] of [
      [() => a.insertAt(4, 'x'), /index must be an integer from 0 to 3, not 4/],
      [() => a.insertAt(-1, 'x'), /not -1/],
      [() => a.insertAt(0.5, 'x'), /not 0.5/],
      [() => a.insertAt('1', 'x'), /not "1"/],
      [() => a.insertAt(0), /must be a string, not undefined/],
      [() => a.removeAt(3), /index must be an integer from 0 to 2, not 3/],
      [() => a.removeAt(1, 3), /count must be an integer from 0 to 2, not 3/],
      [() => a.splice(0, NaN), /deleteCount must be an integer from 0 to 3, not NaN/],
      [() => a.splice(0, 1, 7), /must be a string, not 7/]
    ]) {
      assertRefused(a, call, { name: 'InvalidArgumentError', message })
    }
  })

  it('refuses a change of too many bytes, though it has few enough characters', () => {
    a.insertAt(0, 'abc')
    assertRefused(a, () => a.splice(0, 3, '語'.repeat(MAX_CHANGE_BYTES / 3 + 1)), { name: 'ChangeTooLargeError' })
  })

  it('holds the identical string everywhere when an edit splits an emoji', () => {
    a.insertAt(0, '\ufeff😀😀')
    send(a, b)
    a.insertAt(2, '-')
    a.removeAt(4)
    send(a, b)
    assert.equal(a.value(), '\ufeff\ud83d-\ude00\ude00')
    assertConverged(a, b, reload('text', a))
  })

  it('pays for a lone surrogate only near it', () => {
    a.insertAt(0, `${'x'.repeat(16383)}😀${'x'.repeat(200_000)}\ud83d`)
    assert.ok(send(a, b).length < 225_000)
    assert.equal(b.value(), a.value())
  })

  it('describes a large paste and its deletion as one edit each, and keeps none of it', () => {
    const pasted = '0123456789'.repeat(10_000)
    a.insertAt(0, '[]')
    send(a, b)
    b.takeChanges()
    a.insertAt(1, pasted)
    send(a, b)
    a.removeAt(1, pasted.length)
    assert.ok(send(a, b).length < 40)
    assert.deepEqual(b.takeChanges(), [{ index: 1, deleteCount: 0, insert: pasted }, { index: 1, deleteCount: pasted.length, insert: '' }])
    assert.ok(b.crdt.encodeState().length < 50)
  })

  it('describes a replacement as one edit, however scattered its ids', () => {
    for (let i = 0; i < 2000; i++) {
      a.insertAt((i * i) % (i + 1) >> 1, 'x')
    }
    send(a, b)
    b.takeChanges()
    a.splice(1, 1998, 'c')
    a.insertAt(1, 'ab')
    b.crdt.joinState(a.crdt.encodeState())
    assert.deepEqual(b.takeChanges(), [{ index: 1, deleteCount: 1998, insert: 'abc' }])
  })

  it('sends a burst of typing as one run, without what was deleted again', () => {
    for (const character of 'public secret'.repeat(100)) {
      a.insertAt(a.length, character)
    }
    a.removeAt(6, a.length - 6)
    assert.ok(send(a, b).length < 40)
    assertConverged(a, b)
  })

  it('names only the replicas that a keystroke needs', () => {
    for (let number = 10; number < 60; number++) {
      const writer = reload('text', a, number)
      writer.insertAt(writer.length, 'ab')
      send(writer, a)
    }
    a.insertAt(51, 'x')
    assert.ok(send(a).length < 3 * REPLICA_ID_BYTES)
  })

  it('writes the stored format', () => {
    a.insertAt(0, 'abc')
    send(a, b)
    b.splice(1, 1, 'é')
    assert.equal(Buffer.from(b.crdt.encodeState()).toString('hex'), `02${a.id}010001${b.id}010000` + '0200' + '0001' + '01' + '0100' + '086163c3a9')
  })
})
