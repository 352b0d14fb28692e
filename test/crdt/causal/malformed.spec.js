import assert from 'node:assert/strict'
import { ByteWriter } from '../../../dist/encoding/byte-writer.js'
import { assertRefused, replicaId, send } from '../replica.js'
import { copyOf, createCausal, exactly, loosely } from './causal-replica.js'
import { mirror } from './mirror.js'

const SET_ROUNDS = [[['add', 1], ['add', null]], [['add', { hashCode: 1 }]], [['remove', 1], ['add', { y: [NaN], x: new Date(7) }]]]
const under = (key, type, call) => ['applySub', key, type, ...call]

// For each type, three rounds of calls by replicas that take turns.
const ROUNDS = {
  ccounter: [[['inc']], [['dec', 7]], [['inc', 0.1]]],
  ewflag: [[['enable']], [['enable']], [['disable'], ['enable']]],
  dwflag: [[['disable']], [['disable']], [['enable'], ['disable']]],
  aworset: SET_ROUNDS,
  rworset: SET_ROUNDS,
  mvreg: [[['write', null]], [['write', NaN]], [['write', { ['__proto__']: 'x' }]]],
  ormap: [
    [under('a', 'ccounter', ['inc']), under('b', 'ewflag', ['enable'])],
    [under('__proto__', 'ormap', under('s', 'aworset', ['add', 1]))],
    [['remove', 'b'], under('__proto__', 'ormap', under('t', 'rworset', ['remove', 2])), under('c', 'mvreg', ['write', 'x'])]
  ]
}

function * damaged (bytes) {
  yield Uint8Array.of(...bytes, 0)
  for (const [i, byte] of bytes.entries()) {
    yield bytes.slice(0, i)
    yield * [0, 0xff, byte + 1, byte - 1, byte ^ 0x80].map((other) => bytes.with(i, other))
  }
}

// Bytes are either refused without a trace, or leave a replica that is as sound as any.
function assertSurvives (type, replica, method, bytes) {
  const { crdt } = replica
  const [value, state, revision] = [crdt.value(), crdt.encodeState(), crdt.revision]
  replica.takeChanges()
  try {
    crdt[method](bytes)
  } catch (error) {
    assert.equal(error.name, 'InvalidDataError', error.stack)
    assert.deepEqual([crdt.encodeState(), crdt.revision, replica.takeChanges()], [state, revision, []])
    return
  }
  const copy = copyOf(type, replica)
  assert.deepEqual([copy.crdt.encodeState(), exactly(copy.value())], [crdt.encodeState(), exactly(crdt.value())])
  assert.equal(loosely(replica.takeChanges().reduce((old, change) => mirror(old, change), value)), loosely(crdt.value()))
}

describe('causal types given damaged bytes', () => {
  for (const [type, rounds] of Object.entries(ROUNDS)) {
    it(`${type} survives each byte of a delta or state being changed, and a cut at any length`, () => {
      const [a, b] = [1, 2].map((number) => createCausal(type, number))
      const play = (replica, calls) => calls.forEach(([mutator, ...args]) => replica[mutator](...args))
      play(a, rounds[0])
      send(a, b)
      play(b, rounds[1])
      send(b, a)
      play(a, rounds[2])
      for (const [method, intact] of [['applyDelta', send(a)], ['joinState', a.crdt.encodeState()]]) {
        for (const bytes of damaged(intact)) {
          assertSurvives(type, copyOf(type, b), method, bytes)
        }
      }
    })
  }
})

describe('a dot store given impossible updates', () => {
  // Strings are replica ids, and numbers are varints.
  const encode = (fields) => fields.flat().reduce((writer, field) => writer[typeof field === 'string' ? 'hex' : 'uint'](field), new ByteWriter()).finish()
  const A = replicaId(1)

  const impossible = {
    'a gap in the dots': ['ewflag', [1, A, 1, [1, 1, 0]], /has not received/],
    'a replica named twice': ['ewflag', [2, A, 1, [0, 1, 0], A, 1, [0, 1, 0]], /out of order/],
    'a replica without dots': ['ewflag', [1, A, 0], /without any dots/],
    'spans that touch': ['ewflag', [1, A, 2, [0, 1, 0], [0, 1, 0]], /impossible/],
    'a counter past the limit': ['ewflag', [1, A, 1, [0, 2 ** 51, 0]], /impossible/],
    'a dot used twice': ['ewflag', [1, A, 1, [0, 2, 2, 1, 0]], /outside its span/],
    'more entries than bytes': ['ewflag', [1, A, 1, [0, 2 ** 40, 2 ** 40]], /longer than its data/],
    'a count of NaN': ['ccounter', [1, A, 1, [0, 1, 1], [1, 5]], /not a finite number/],
    'a negative rank': ['aworset', [1, A, 1, [0, 1, 1], [1, 1, 0]], /rank/],
    'a key inside itself': ['ormap', [1, [1, 0, 0], 0], /not inside an ormap/],
    'a key inside a flag': ['ormap', [2, [0, 0, 5], [1, 0, 5], 0], /not inside an ormap/],
    'an entry of the map itself': ['ormap', [0, 1, A, 1, [0, 1, 1], [1, 0]], /cannot hold one/]
  }

  for (const [what, [type, fields, message]] of Object.entries(impossible)) {
    it(`refuses ${what}`, () => {
      const replica = createCausal(type, 9)
      assertRefused(replica, () => replica.crdt.applyDelta(encode(fields)), { name: 'InvalidDataError', message })
    })
  }

  it('spends nothing on the length of a span', () => {
    const [a, b] = [1, 2].map((number) => createCausal('ewflag', number))
    a.enable()
    send(a, b)
    b.crdt.applyDelta(encode([1, A, 1, [0, 2 ** 49, 0]]))
    assert.equal(b.value(), false)
  })
})
