import assert from 'node:assert/strict'
import { exactly, identity } from './causal-replica.js'

// The value after one described change, which must be a real one. `value` is left as it is.
export function mirror (value, change, path = change.path ?? []) {
  if (path.length > 0) {
    const [key, ...rest] = path
    const entries = new Map(Object.entries(value))
    if (rest.length === 0 && change.removed) {
      assert.ok(entries.delete(key), 'a removed key was there')
    } else {
      entries.set(key, mirror(entries.get(key), change, rest))
    }
    return Object.fromEntries(entries)
  }
  if ('value' in change) {
    // In an ormap, a key that now shows another type may look as it did.
    assert.ok('path' in change || exactly(change.value) !== exactly(value), 'a new value differs')
    return change.value
  }
  const element = 'add' in change ? change.add : change.remove
  const equal = [...value].filter((held) => identity(held) === identity(element))
  assert.equal(equal.some((held) => exactly(held) === exactly(element)), 'remove' in change, 'an add or remove does something')
  const others = [...value].filter((held) => !equal.includes(held))
  return new Set('add' in change ? [...others, element] : others)
}
