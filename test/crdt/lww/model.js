import assert from 'node:assert/strict'
import fc from 'fast-check'
import { render } from '../conformance.js'

// In the order that breaks ties, the winner last.
export const VALUES = [null, false, true, -Infinity, -0, 0, 9, 10, NaN, '', '__proto__', [], { x: 1, y: 2 }, { y: 2, x: 1 }]

// The strength of a removal, which wins every tie.
export const REMOVAL = Infinity

export const strength = fc.nat(VALUES.length - 1)

export const timestamp = fc.option(fc.constantFrom(0, 1, 2, -0, -7.5, 2 ** 53, Number.MAX_VALUE), { nil: undefined, freq: 2 })

// The model's record of a write.
export function record (seen, now, { key, strength, timestamp }) {
  const last = winners(seen).get(key)
  const behind = timestamp === undefined && last !== undefined && now <= last.time
  return behind ? { key, strength, time: last.time, tick: last.tick + 1 } : { key, strength, time: timestamp ?? now, tick: 0 }
}

function winners (records) {
  const sorted = records.toSorted((a, b) => a.time - b.time || a.tick - b.tick || Math.sign(a.strength - b.strength) || 0)
  return new Map(sorted.map((write) => [write.key, write]))
}

// The winning strength under each key that has not been removed.
export function survivors (records) {
  return new Map([...winners(records).values()].filter(({ strength }) => strength !== REMOVAL).map(({ key, strength }) => [key, strength]))
}

// Applies `put` and `del` changes to a `Map`, and checks that each does something.
export function applyToMap (map, changes) {
  for (const change of changes) {
    if ('put' in change) {
      assert.notEqual(render(map.get(change.put)), render(change.value))
      map.set(change.put, change.value)
    } else {
      assert.ok(map.delete(change.del))
    }
  }
  return map
}
