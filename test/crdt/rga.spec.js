import assert from 'node:assert/strict'
import { MAX_CHANGE_BYTES } from '../../dist/crdt/change-size.js'
import { assertConverged, assertRefused, createReplica, reload, send } from './replica.js'

describe('rga', () => {
  let a, b

  beforeEach(() => {
    a = createReplica('rga', 1)
    b = createReplica('rga', 2)
  })

  it('edits like an array, and describes each call', () => {
    a.push(['a'])
    a.insertAt(0, null)
    a.insertAllAt(1, [1, 2, 3])
    a.removeAt(0)
    a.removeAt(1, 2)
    a.updateAt(0, { n: 1 })
    assert.deepEqual(a.value(), [{ n: 1 }, ['a']])
    assert.equal(a.length, 2)
    assert.deepEqual(a.takeChanges().map(Object.values), [[0, 0, [['a']]], [0, 0, [null]], [1, 0, [1, 2, 3]], [0, 1, []], [1, 2, []], [0, 1, [{ n: 1 }]]])
  })

  it('keeps both of two concurrent updates', () => {
    a.push('old')
    send(a, b)
    a.updateAt(0, 'a')
    b.updateAt(0, 'b')
    send(a, b)
    send(b, a)
    assert.deepEqual(a.value(), ['a', 'b'])
    assertConverged(a, b)
  })

  it('refuses bad arguments whole', () => {
    a.push(0)
    for (const [call, message] of [
      [() => a.push(), /^element is undefined/],
      [() => a.insertAt(2, 'x'), /from 0 to 1, not 2/],
      [() => a.insertAllAt(2, []), /from 0 to 1, not 2/],
      [() => a.insertAllAt(0, 'abc'), /must be an array, not "abc"/],
      [() => a.insertAllAt(0, [1, { run () {} }]), /^elements\[1\]\.run is a function/],
      [() => a.removeAt(0, 2), /from 0 to 1, not 2/],
      [() => a.updateAt(1, 'x'), /from 0 to 0, not 1/],
      [() => a.updateAt(0, 1n), /^element is a bigint/]
    ]) {
      assertRefused(a, call, { name: 'InvalidArgumentError', message })
    }
  })

  it('refuses elements that are too large together', () => {
    const half = new Uint8Array(MAX_CHANGE_BYTES / 2)
    assertRefused(a, () => a.insertAllAt(0, [half, half, half]), { name: 'ChangeTooLargeError' })
  })

  it('replicates an element as it was at the call', () => {
    const element = { tags: ['x'], bytes: Buffer.from([1]) }
    a.push(element)
    element.tags.push('later')
    element.bytes[0] = 2
    const expected = [{ tags: ['x'], bytes: Uint8Array.of(1) }]
    assert.deepEqual(a.value(), expected)

    a.value()[0].bytes[0] = 3
    a.takeChanges()[0].insert.pop().tags.pop()
    send(a, b).fill(0)
    for (const replica of [b, reload('rga', a), reload('rga', b)]) {
      assert.deepEqual(replica.value(), expected)
    }
  })

  it('leaves an earlier value alone, and reuses its unchanged elements', () => {
    a.push({ n: 1 })
    const earlier = a.value()
    a.push({ n: 2 })
    assert.deepEqual(earlier, [{ n: 1 }])
    assert.equal(a.value()[0], earlier[0])
  })

  it('inserts more elements than a call can take as arguments', () => {
    const elements = Array.from({ length: 200_000 }, (_, i) => i)
    b.push('last')
    a.insertAllAt(0, elements)
    send(a, b)
    assert.deepEqual(b.takeChanges()[1], { index: 0, deleteCount: 0, insert: elements })
    assert.deepEqual(reload('rga', b).value(), [...elements, 'last'])
  })
})
