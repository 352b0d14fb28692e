import assert from 'node:assert/strict'
import fc from 'fast-check'
import { EntryTree } from '../../../dist/crdt/entry-log/entry-tree.js'
import { runs } from '../replica.js'

const TIMES = 6000

describe('the tree of log entries', () => {
  it('agrees with a sorted array while it grows three levels deep, empties and grows again', () => {
    const span = fc.record({ insert: fc.boolean(), from: fc.nat(TIMES), length: fc.nat(TIMES), stride: fc.constantFrom(1, 1, 7, TIMES - 1) })
    const all = { from: 0, length: TIMES, stride: 1 }
    fc.assert(fc.property(fc.array(span, { minLength: 3, maxLength: 6 }), (spans) => {
      const tree = new EntryTree()
      const held = new Set()
      for (const { insert, from, length, stride } of [{ ...all, insert: true }, ...spans, { ...all, insert: false }, ...spans]) {
        for (let i = 0; i < length; i++) {
          const time = 1 + (from + i * stride) % TIMES
          if (insert !== held.has(time)) {
            tree[insert ? 'insert' : 'remove']({ time, replica: 'a' })
            held[insert ? 'add' : 'delete'](time)
          }
        }
        const expected = Int32Array.from(held).sort()
        assert.deepEqual(Int32Array.from(tree.toArray(), ({ time }) => time), expected)
        assert.ok(expected.every((time, i) => tree.at(i).time === time && tree.countBelow({ time, replica: 'a' }, false) === i))
        assert.deepEqual([tree.size, tree.at(-1), tree.at(held.size)], [held.size, undefined, undefined])
      }
    }), runs(3))
  })
})
