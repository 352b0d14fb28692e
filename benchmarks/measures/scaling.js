import assert from 'node:assert/strict'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { startApp } from '../contenders/apps.js'
import { median, timed } from '../harness/timing.js'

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

// One collaboration with keys, open and in sync in two apps, that pushes each change at once.
async function openPair (type, repos) {
  // A snapshot costs in proportion to the state, and comes as much more rarely. It is left out.
  const options = { keys: await PeerBase.keys.generate(), debouncePushMS: 0, maxDeltaRetention: Infinity }
  const first = await startApp(repos[0])
  const second = await startApp(repos[1], (await first.ipfs.id()).addresses)
  const pair = await Promise.all([first, second].map(app => app.collaborate('pair', type, options)))
  await Promise.all(pair.map(collaboration => collaboration.synced()))
  return pair
}

// The time of one operation on a type that holds `entries`, from the call until a peer has applied it.
export async function operate (type, entries, repos) {
  const { add, remove, count } = SCALED_TYPES[type]
  const [writer, reader] = await openPair(type, repos)
  let [added, removed] = [0, 0]
  const batch = async (size, withRemovals) => {
    writer.transact(() => {
      for (let done = 0; done < size; done++) {
        withRemovals && done % 2 === 1 ? remove(writer.shared, removed++) : add(writer.shared, added++)
      }
    })
    await once(reader, 'state changed')
  }
  await batch(entries, false)
  // Only a type that can shrink can be warmed up for long, and keep its size.
  const samples = []
  for (let round = 0; round < (remove === undefined ? 1 : 10) * ROUNDS; round++) {
    samples.push(await timed(() => batch(OPERATIONS, remove !== undefined)))
  }
  assert.equal(count(reader.shared), added - removed)
  return { microseconds: 1000 * median(samples.slice(-ROUNDS)) / OPERATIONS }
}
