import assert from 'node:assert/strict'
import { elementValue } from '../../../dist/crdt/element/element.js'
import { identityOf, storeSetElement } from '../../../dist/crdt/element/identity.js'

function countDistinct (...values) {
  return new Set(values.map((value) => identityOf(storeSetElement(value, 'element')))).size
}

describe('the identity of set elements', () => {
  it('ignores the order of keys, sets and maps at any depth', () => {
    assert.equal(countDistinct(
      [{ a: new Set([1, { x: 1, y: 2 }]), b: new Map([[1, 2], [3, 4]]) }],
      [{ b: new Map([[3, 4], [1, 2]]), c: undefined, a: new Set([{ y: 2, x: 1 }, 1]) }]
    ), 1)
  })

  it('counts numbers as a Set does', () => {
    assert.equal(countDistinct(0, -0, NaN, NaN), 2)
  })

  it('tells apart whatever else looks alike', () => {
    const values = [
      1, '1', '1;', [1], new Set([1]), Uint8Array.of(1), new Date(1), { hashCode: 1 }, { hashCode: '1' }, null, 'null', true, '', [], {},
      new Set(), new Map(), [1, 2], [2, 1], [12], [[1], 2], [[1, 2]], ['a', 'b'], ['ab'], { a: 'b' }, new Map([['a', 'b']]), new Set([['a', 'b']])
    ]
    assert.equal(countDistinct(...values), values.length)
  })

  it('goes by an own hashCode, be it a value or a function', () => {
    const hidden = Object.defineProperty({ name: 'hidden' }, 'hashCode', { value: 7 })
    assert.equal(countDistinct({ hashCode: 7, name: 'value' }, { id: 7, hashCode () { return this.id } }, hidden), 1)
    assert.equal(countDistinct({ hashCode: undefined, n: 1 }, { hashCode: undefined, n: 2 }), 2)
  })

  it('stores the result of a hashCode function in its place', () => {
    assert.deepEqual(elementValue(storeSetElement({ id: 7, hashCode: () => 'seven' }, 'element')), { id: 7, hashCode: 'seven' })
    assert.throws(() => storeSetElement({ hashCode () {} }, 'element'), { name: 'InvalidArgumentError', message: /hashCode\(\) returned undefined/ })
  })
})
