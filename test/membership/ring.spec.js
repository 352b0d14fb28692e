import assert from 'node:assert/strict'
import { ringTargets } from '../../dist/membership/ring.js'

describe('the ring', () => {
  const others = size => Array.from({ length: size - 1 }, (_, index) => index + 1)

  it('picks the next two, and those a fifth, a quarter, a third and half of the way round', () => {
    assert.deepEqual([...ringTargets(others(60), () => true)], [1, 2, 12, 15, 20, 30])
    assert.deepEqual([1, 2, 3].map(size => [...ringTargets(others(size), () => true)]), [[], [1], [1, 2]])
  })

  it('routes round members that cannot be reached', () => {
    assert.deepEqual([...ringTargets(others(60), peer => ![1, 3, 20].includes(peer))], [2, 4, 12, 15, 21, 30])
    assert.deepEqual([...ringTargets(others(60), peer => peer === 7)], [7])
  })
})
