import assert from 'node:assert/strict'
import { once } from 'node:events'
import { median, timed, withPair } from './apps.js'

const OPERATIONS = 200
const ROUNDS = 25

const set = { add: (shared, n) => shared.add(`entry ${n}`), remove: (shared, n) => shared.remove(`entry ${n}`), count: shared => shared.size }
const keyCount = shared => Object.keys(shared.value()).length
const scatter = (n, length) => (n * 7919) % length
const logIds = []

export const SCALED_TYPES = {
  gset: { ...set, remove: undefined },
  '2pset': set,
  aworset: set,
  rworset: set,
  rwlwwset: set,
  ormap: { add: (shared, n) => shared.applySub(`key ${n}`, 'mvreg', 'write', n), remove: (shared, n) => shared.remove(`key ${n}`), count: keyCount },
  rga: {
    add: (shared, n) => shared.insertAt(scatter(n, shared.length + 1), n),
    remove: (shared, n) => shared.removeAt(scatter(n, shared.length)),
    count: shared => shared.length
  },
  keyvalue: { add: (shared, n) => shared.put(`key ${n}`, n), remove: (shared, n) => shared.del(`key ${n}`), count: keyCount },
  documents: { add: (shared, n) => shared.put({ _id: n, title: 'a title' }), remove: (shared, n) => shared.del(n), count: shared => shared.value().length },
  log: { add: (shared, n) => logIds.push(shared.add(n)), remove: (shared, n) => shared.remove(logIds[n]), count: shared => shared.value().length }
}

// The time of one operation on a type that holds `entries`, from the call until a peer has applied it.
export async function scaling (type, entries) {
  const { add, remove, count } = SCALED_TYPES[type]
  // A snapshot costs in proportion to the state, and comes as much more rarely. It is left out.
  return withPair(type, { maxDeltaRetention: Infinity }, async (writer, reader) => {
    let [added, removed] = [0, 0]
    const batch = async (size, withRemovals) => {
      writer.transact(() => {
        for (let done = 0; done < size; done++) {
          withRemovals && done % 2 === 1 ? remove(writer.shared, removed++) : add(writer.shared, added++)
        }
      })
      await once(reader, 'state changed')
    }
    await batch(Number(entries), false)
    // Only a type that can shrink can be warmed up for long, and keep its size.
    const samples = []
    for (let round = 0; round < (remove === undefined ? 1 : 10) * ROUNDS; round++) {
      samples.push(await timed(() => batch(OPERATIONS, remove !== undefined)))
    }
    assert.equal(count(reader.shared), added - removed)
    return { microseconds: 1000 * median(samples.slice(-ROUNDS)) / OPERATIONS }
  })
}
