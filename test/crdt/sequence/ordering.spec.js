import assert from 'node:assert/strict'
import fc from 'fast-check'
import { assertConverged, createReplica, reload, runs, send } from '../replica.js'

function permutations (items) {
  return items.length === 0 ? [[]] : items.flatMap((item, i) => permutations(items.toSpliced(i, 1)).map((rest) => [item, ...rest]))
}

// Types a letter at each of `places` within a passage that starts at `index`, and returns a delta for each.
function typePassage (writer, index, places, letter) {
  return places.map((place, typed) => {
    writer.insertAt(index + place % (typed + 1), letter)
    return send(writer)
  })
}

describe('the order of concurrent inserts', () => {
  it('keeps passages whole, whether typed forwards, backwards or any other way', () => {
    const places = fc.oneof(fc.constant([0, 1, 2, 3, 4]), fc.constant([0, 0, 0, 0, 0]), fc.array(fc.nat(), { minLength: 1 }))
    fc.assert(fc.property(fc.tuple(places, places, places), fc.nat(2), fc.nat(3), (passages, index, originNumber) => {
      const origin = createReplica('text', 2 * originNumber + 1)
      const writers = passages.map((_, i) => createReplica('text', 2 * i + 2))
      origin.insertAt(0, '[]')
      send(origin, ...writers)
      const deltas = passages.flatMap((places, i) => typePassage(writers[i], index, places, 'abc'[i]))
      for (const replica of [origin, ...writers]) {
        deltas.forEach((delta) => replica.crdt.applyDelta(delta))
      }
      assertConverged(origin, ...writers)
      assert.equal(origin.value().replace(/(.)\1+/g, '$1').length, 5)
    }), runs(100))
  })

  it('is the same in every order of delivery', () => {
    const origin = createReplica('text', 3)
    origin.insertAt(0, 'abc')
    const base = send(origin)
    const deltas = [[1, 1, 0, 'P'], [2, 1, 1, 'Q'], [4, 1, 0, 'RR'], [5, 0, 3, ''], [6, 3, 0, 'S']].map(([number, ...edit]) => {
      const writer = reload('text', origin, number)
      writer.splice(...edit)
      return send(writer)
    })
    const replicas = permutations(deltas).map((order) => {
      const replica = createReplica('text', 9)
      for (const delta of [base, ...order]) {
        replica.crdt.applyDelta(delta)
      }
      return replica
    })
    assert.equal(replicas[0].value(), 'PQRRS')
    assertConverged(...replicas)
  })

  it('goes by replica id among thousands of writers at one place', () => {
    const reader = createReplica('rga', 0, { observed: false })
    const count = 3000
    for (let i = 0; i < count; i++) {
      const number = (i * 1237) % count + 1
      const writer = createReplica('rga', number)
      writer.push(number)
      send(writer, reader)
    }
    assert.deepEqual(reader.value(), Array.from({ length: count }, (_, i) => i + 1))
    assertConverged(reader, reload('rga', reader))
  })

  it('copes with a tree too deep for the call stack', () => {
    const writer = createReplica('text', 1, { observed: false })
    const other = createReplica('text', 2)
    for (let i = 0; i < 50_000; i++) {
      writer.insertAt(0, 'w')
    }
    other.insertAt(0, 'o')
    other.crdt.joinState(writer.crdt.encodeState())
    send(other, writer)
    assert.equal(writer.value(), `${'w'.repeat(50_000)}o`)
    assertConverged(writer, other, reload('text', writer))
  })
})
