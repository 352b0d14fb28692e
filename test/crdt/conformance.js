import assert from 'node:assert/strict'
import fc from 'fast-check'
import { assertConverged, createReplica, reload, runs } from './replica.js'

const CLOCKS = [0, 1, 2, -5, 1.7e12, 1.7e12 + 0.5, 2 ** 53, 1e300]

// The tests that a type must pass, given its semantics:
// - `operation`: an arbitrary for local changes.
// - `perform(replica, operation, seen, now)`: makes one, and returns the model's record of it.
// - `check(replica, seen)`: asserts that a replica agrees with the records that have reached it.
// - `mirror(value, changes)`: the value after the described changes, each of which must do something.
export function conformance (type, semantics) {
  it('agrees with its model and its descriptions, and converges, under any mix of deltas and states', () => {
    const action = fc.constantFrom('change', 'change', 'change', 'flush', 'flush', 'deliver', 'deliver', 'save', 'join')
    const step = fc.tuple(action, fc.nat(2), fc.nat(), fc.constantFrom(...CLOCKS), semantics.operation)
    fc.assert(fc.property(fc.array(step, { maxLength: 50, size: 'max' }), fc.boolean(), (steps, statesHoldUnsent) => {
      const group = new Group(type, semantics, statesHoldUnsent)
      for (const [action, who, pick, now, operation] of steps) {
        group.now = now
        group[action](group.peers[who], pick, operation)
      }
      group.settle()
      const replicas = group.peers.map(({ replica }) => replica)
      assertConverged(...replicas, reload(type, replicas[0]))
    }), runs(60))
  })

  it('survives each byte of a delta or a state being changed, and a cut at any length', () => {
    const operations = fc.array(semantics.operation, { minLength: 5, maxLength: 5 })
    fc.assert(fc.property(operations, fc.constantFrom(...CLOCKS), (operations, now) => {
      const group = new Group(type, semantics, false)
      const [a, b] = group.peers
      group.now = now
      operations.slice(0, 2).forEach((operation) => group.change(a, 0, operation))
      group.settle()
      operations.slice(2).forEach((operation) => group.change(b, 0, operation))
      const inputs = { applyDelta: group.flush(b), joinState: b.replica.crdt.encodeState() }
      for (const [method, bytes] of Object.entries(inputs)) {
        for (const damaged of bytes === undefined ? [] : corruptions(bytes)) {
          offer(type, semantics, reload(type, a.replica), method, damaged)
        }
      }
    }), { ...runs(2), endOnFailure: true })
  })
}

// Three replicas, each with the records that it has seen, and all the deltas and states that they have put out.
class Group {
  now = 0
  #deltas = []
  #states = []
  #semantics
  #statesHoldUnsent

  constructor (type, semantics, statesHoldUnsent) {
    this.#semantics = semantics
    this.#statesHoldUnsent = statesHoldUnsent
    this.peers = [1, 2, 3].map((number) => {
      return { replica: createReplica(type, number, { now: () => this.now }), seen: new Set(), unsent: new Set() }
    })
  }

  change (peer, _pick, operation) {
    this.#observe(peer, () => {
      const { crdt } = peer.replica
      const before = crdt.encodeState()
      const record = this.#semantics.perform(peer.replica, operation, [...peer.seen], this.now)
      // A call that changes nothing is never sent, so the model must not count it either.
      if (Buffer.compare(before, crdt.encodeState()) !== 0) {
        assert.ok(crdt.pendingBytes > 0)
        peer.seen.add(record)
        peer.unsent.add(record)
      } else {
        this.#semantics.check(peer.replica, [...peer.seen, record])
      }
    })
  }

  flush ({ replica, seen, unsent }) {
    if (replica.crdt.pendingBytes === 0) {
      return undefined
    }
    const bytes = replica.crdt.takeDelta()
    assert.equal(replica.crdt.pendingBytes, 0)
    this.#deltas.push({ bytes, records: [...unsent], needs: [...seen].filter((record) => !unsent.has(record)) })
    unsent.clear()
    return bytes
  }

  save (peer) {
    if (!this.#statesHoldUnsent) {
      this.flush(peer)
    }
    this.#states.push({ bytes: peer.replica.crdt.encodeState(), records: [...peer.seen] })
  }

  deliver (peer, pick) {
    const ready = this.#deltas.filter(({ needs }) => needs.every((record) => peer.seen.has(record)))
    this.#receive(peer, 'applyDelta', ready[pick % ready.length])
  }

  join (peer, pick) {
    this.#receive(peer, 'joinState', this.#states[pick % this.#states.length])
  }

  // The order in which deltas were taken is a causal one, unless states have carried changes ahead of them.
  settle () {
    this.peers.forEach((peer) => this.#statesHoldUnsent ? this.save(peer) : this.flush(peer))
    for (const peer of this.peers) {
      if (this.#statesHoldUnsent) {
        this.#states.slice(-this.peers.length).forEach((state) => this.#receive(peer, 'joinState', state))
      }
      this.#deltas.forEach((delta) => this.#receive(peer, 'applyDelta', delta))
    }
  }

  #receive (peer, method, input) {
    if (input === undefined) {
      return
    }
    const { crdt } = peer.replica
    const { revision } = crdt
    const repeated = input.records.every((record) => peer.seen.has(record))
    this.#observe(peer, () => {
      crdt[method](input.bytes)
      input.records.forEach((record) => peer.seen.add(record))
    })
    assert.ok(!repeated || crdt.revision === revision, 'old news moved the revision')
  }

  #observe ({ replica, seen }, act) {
    const { revision } = replica.crdt
    const before = replica.value()
    const text = render(before)
    act()
    const changes = replica.takeChanges()
    assert.equal(render(before), text, 'a value was altered after it was returned')
    if (replica.crdt.revision === revision) {
      assert.deepEqual([render(replica.value()), changes], [text, []])
    }
    assert.deepEqual(this.#semantics.mirror(before, changes), replica.value())
    this.#semantics.check(replica, [...seen])
  }
}

// Unlike `deepEqual`, it tells apart orders of keys and of iteration.
export function render (value) {
  if (typeof value !== 'object' || value === null) {
    return Object.is(value, -0) ? '-0' : `${typeof value} ${value}`
  }
  return `[${(Symbol.iterator in value ? [...value] : Object.entries(value)).map(render)}]`
}

function * corruptions (bytes) {
  for (let i = 0; i < bytes.length; i++) {
    for (const byte of new Set([0, 0xff, bytes[i] ^ 1, bytes[i] ^ 0x80])) {
      yield bytes.with(i, byte)
    }
    yield bytes.subarray(0, i)
  }
  yield Uint8Array.of(...bytes, 0)
}

// Bytes are either refused without a trace, or give a replica that is as sound as any.
function offer (type, { mirror }, replica, method, bytes) {
  const { crdt } = replica
  const before = { value: crdt.value(), state: crdt.encodeState(), revision: crdt.revision }
  replica.takeChanges()
  try {
    crdt[method](bytes)
  } catch (error) {
    assert.equal(error.name, 'InvalidDataError', error.stack)
    assert.deepEqual([crdt.encodeState(), crdt.revision, replica.takeChanges()], [before.state, before.revision, []])
    return
  }
  assertConverged(replica, reload(type, replica))
  assert.deepEqual(mirror(before.value, replica.takeChanges()), crdt.value())
}
