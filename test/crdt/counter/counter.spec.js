import assert from 'node:assert/strict'
import fc from 'fast-check'
import { gcounter, lexcounter, pncounter } from '../../../dist/crdt/counter/counter.js'
import { ByteWriter } from '../../../dist/encoding/byte-writer.js'
import { conformance } from '../conformance.js'
import { assertRefused, createReplica, replicaId, runs, send } from '../replica.js'

const amount = fc.oneof(
  fc.nat(3),
  fc.constantFrom(0.1, 0.2, 2 ** 53, 1e20, Number.MIN_VALUE, Number.MAX_VALUE),
  fc.double({ min: 0, noNaN: true, noDefaultInfinity: true })
)

const UNIT_IN_DECIMAL = 5n ** 1074n

// Adds the numbers' bits as integers, and leaves the one rounding to the engine's parser of decimals.
function exactSum (numbers) {
  let sum = 0n
  for (const number of numbers) {
    const [bits] = new BigUint64Array(Float64Array.of(Math.abs(number)).buffer)
    const exponent = bits >> 52n
    const units = exponent === 0n ? bits : (bits % 2n ** 52n + 2n ** 52n) << (exponent - 1n)
    sum += number < 0 ? -units : units
  }
  return Number(`${sum * UNIT_IN_DECIMAL}e-1074`)
}

for (const [name, type] of Object.entries({ gcounter, pncounter, lexcounter })) {
  describe(name, () => {
    it('counts by 1 unless told otherwise, and describes each new value', () => {
      const [a, b] = [1, 2].map((number) => createReplica(type, number))
      a.inc()
      a.inc(2.5)
      send(a, b)
      a.inc(0)
      assert.deepEqual([a.takeChanges(), b.takeChanges()], [[{ value: 1 }, { value: 3.5 }], [{ value: 3.5 }]])
      assert.deepEqual([a.crdt.revision, a.crdt.pendingBytes], [2, 0])
    })

    it('refuses anything but a finite number', () => {
      const a = createReplica(type, 1)
      for (const by of [NaN, Infinity, '1', null, 1n]) {
        assertRefused(a, () => a.inc(by), { name: 'InvalidArgumentError', message: /finite number/ })
      }
    })

    conformance(type, {
      operation: fc.tuple(fc.constantFrom('inc', type === gcounter ? 'inc' : 'dec'), amount),
      perform (replica, [mutator, by]) {
        replica[mutator](by)
        return { by: mutator === 'inc' ? by : -by }
      },
      check: (replica, records) => assert.equal(replica.value(), exactSum(records.map(({ by }) => by))),
      mirror: (value, changes) => changes.reduce((last, change) => {
        assert.notEqual(change.value, last)
        return change.value
      }, value)
    })
  })
}

describe('a counter', () => {
  it('rounds the sum of two numbers as + does', () => {
    const finite = fc.double({ noNaN: true, noDefaultInfinity: true })
    fc.assert(fc.property(finite, fc.oneof(finite, fc.double({ min: -2, max: 2, noNaN: true })), fc.boolean(), (x, y, near) => {
      const other = near && Number.isFinite(x * y) ? x * y : y
      const a = createReplica(pncounter, 1)
      a.inc(x)
      a.inc(other)
      assert.equal(a.value(), x + other + 0)
    }), runs(500))
  })

  it('loses nothing beside a large amount, and comes back from overflow', () => {
    const a = createReplica(pncounter, 1)
    a.inc(Number.MAX_VALUE)
    a.inc(0.1)
    a.inc(Number.MAX_VALUE)
    assert.equal(a.value(), Infinity)
    a.dec(Number.MAX_VALUE)
    a.inc(-Number.MAX_VALUE)
    assert.equal(a.value(), 0.1)
  })

  it('names only its own replica in a delta', () => {
    const a = createReplica(pncounter, 1)
    for (let number = 2; number < 100; number++) {
      const other = createReplica(pncounter, number)
      other.inc()
      send(other, a)
    }
    a.dec()
    assert.deepEqual([a.value(), send(a).length], [97, 22])
  })

  it('never goes down if it is a gcounter', () => {
    const [a, b] = [createReplica(gcounter, 1), createReplica(pncounter, 2)]
    b.dec()
    assertRefused(a, () => a.inc(-1), { name: 'InvalidArgumentError', message: /0 or more/ })
    assertRefused(a, () => send(b, a), { name: 'InvalidDataError' })
  })

  it('refuses an amount that would take work out of proportion', () => {
    const a = createReplica(pncounter, 1)
    for (const [scale, length] of [[2 ** 40, 1], [0, 1000]]) {
      const delta = new ByteWriter().uint(1).hex(replicaId(2)).uint(1).uint(scale).boolean(false).bytes(new Uint8Array(length).fill(1))
      assertRefused(a, () => a.crdt.applyDelta(delta.finish()), { name: 'InvalidDataError' })
    }
  })
})
