import assert from 'node:assert/strict'
import { ByteWriter } from '../../dist/encoding/byte-writer.js'
import { applyChanges, assertConverged, assertRefused, createReplica, reload, replicaId, send } from './replica.js'

const RICH = { list: [1.5, null], when: new Date(7), bytes: Uint8Array.of(1), map: new Map([['k', new Set([true])]]) }

// For each type, three rounds of edits by replicas that take turns.
const EDITS = {
  text: [
    (a) => a.insertAt(0, 'hello wörld'),
    (b) => b.splice(2, 3, '😀!'),
    (a) => [a.splice(1, 2, 'xyz'), a.removeAt(2), a.insertAt(5, '?'), a.insertAt(0, '>')]
  ],
  rga: [
    (a) => a.insertAllAt(0, [1, 'two', 3, 4]),
    (b) => b.updateAt(1, [2]),
    (a) => [a.insertAt(2, RICH), a.removeAt(0, 2), a.push(-1)]
  ],
  gset: [(a) => a.add(1), (b) => b.add({ hashCode: 1 }), (a) => [a.add(RICH), a.add('x')]]
}

function * corruptions (bytes) {
  for (let i = 0; i < bytes.length; i++) {
    for (const byte of new Set([0, 0xff, bytes[i] ^ 1, bytes[i] ^ 0x80, bytes[i] + 2])) {
      yield bytes.with(i, byte)
    }
    yield bytes.subarray(0, i)
  }
  yield Uint8Array.of(...bytes, 0)
}

// Bytes are either refused without a trace, or give a replica that is as sound as any.
function offer (type, replica, apply) {
  const { revision } = replica.crdt
  const before = { value: replica.value(), state: replica.crdt.encodeState() }
  replica.takeChanges()
  try {
    apply()
  } catch (error) {
    assert.equal(error.name, 'InvalidDataError', error.stack)
    assert.deepEqual([replica.crdt.encodeState(), replica.crdt.revision, replica.takeChanges()], [before.state, revision, []])
    return
  }
  assertConverged(replica, reload(type, replica))
  if (type !== 'gset') {
    assert.deepEqual(applyChanges(before.value, replica.takeChanges()), replica.value())
  }
}

for (const [type, [first, second, third]] of Object.entries(EDITS)) {
  describe(`${type} given damaged bytes`, () => {
    let a, b, delta

    before(() => {
      a = createReplica(type, 1)
      b = createReplica(type, 2)
      first(a)
      send(a, b)
      second(b)
      send(b, a)
      third(a)
      delta = send(a)
    })

    it('survives each byte of a delta being changed, and a cut at any length', () => {
      for (const bytes of corruptions(delta)) {
        const replica = reload(type, b)
        offer(type, replica, () => replica.crdt.applyDelta(bytes))
      }
    })

    it('survives the same in a state, whether it is empty or not', () => {
      for (const bytes of corruptions(a.crdt.encodeState())) {
        for (const replica of [createReplica(type, 9), reload(type, b)]) {
          offer(type, replica, () => replica.crdt.joinState(bytes))
        }
      }
    })
  })
}

describe('a sequence given impossible updates', () => {
  // Strings are replica ids, and numbers are varints.
  function bytesOf (...fields) {
    const writer = new ByteWriter()
    fields.flat().forEach((field) => typeof field === 'string' ? writer.hex(field) : writer.uint(field))
    return writer.finish()
  }
  const [A, B] = [replicaId(1), replicaId(2)]

  const impossible = {
    'a gap in the counters': [bytesOf(1, [A, 1, 1, 1], 0, 0, 1, 0), /has not received/],
    'an unknown parent': [bytesOf(2, [A, 1, 0, 1], [B, 0, 0], 0, 4, 0, 0, 0), /has not received/],
    'a deletion of unknown elements': [bytesOf(1, [A, 0, 1], 0, 0), /has not received/],
    'parents that form a cycle': [bytesOf(2, [A, 1, 0, 1], [B, 1, 0, 1], [0, 0], [4, 2], [0, 0], [0, 0], [0, 0]), /each come after the other/],
    'a replica named twice': [bytesOf(2, [A, 0, 0], [A, 0, 0]), /out of order/],
    'more runs than bytes': [bytesOf(1, [A, 2 ** 50, 0, 0]), /cut short/],
    'more deletions than bytes': [bytesOf(1, [A, 0, 2 ** 50]), /cut short/],
    'more elements than bytes': [bytesOf(1, [A, 1, 0, 0], 2 ** 39, 0), /cut short/],
    'a counter past the limit': [bytesOf(1, [A, 1, 0, 1], 2 ** 50, 0, 0, 2 ** 50), /impossible counter/]
  }

  for (const [what, [bytes, message]] of Object.entries(impossible)) {
    it(`refuses ${what}`, () => {
      for (const replica of [createReplica('text', 9), createReplica('rga', 9)]) {
        assertRefused(replica, () => replica.crdt.applyDelta(bytes), { name: 'InvalidDataError', message })
      }
    })
  }

  it('spends nothing on the length of a deleted run', () => {
    const replica = createReplica('text', 9)
    replica.crdt.applyDelta(bytesOf(1, [A, 1, 0, 1], 2 ** 39, 0, 0, 2 ** 39))
    replica.insertAt(0, 'fine')
    assert.equal(reload('text', replica).value(), 'fine')
  })
})
