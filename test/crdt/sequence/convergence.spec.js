import assert from 'node:assert/strict'
import fc from 'fast-check'
import { applyChanges, assertConverged, createReplica, reload, runs } from '../replica.js'
import { FugueModel } from './fugue-model.js'

const PEERS = 4
const peer = fc.nat(PEERS - 1)
// Edits crowd at the ends and at the cursor, where they collide and form runs.
const where = fc.oneof(fc.constantFrom('start', 'end', 'cursor', 'before cursor'), fc.nat())
const step = fc.oneof(
  { weight: 8, arbitrary: fc.record({ do: fc.constant('edit'), peer, where, remove: fc.constantFrom(0, 0, 0, 1, 1, 2, 9), insert: fc.nat(3) }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constant('flush'), peer }) },
  { weight: 4, arbitrary: fc.record({ do: fc.constant('deliver'), peer, pick: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('join'), peer, from: peer }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('mark'), peer, where, side: fc.constantFrom('left', 'right') }) }
)

// Replicas that edit and exchange as told. After each step, the one that acted must agree with its models.
class Session {
  messages = []
  marks = []
  inserted = 0

  constructor (type, { modelled }) {
    this.type = type
    this.peers = Array.from({ length: PEERS }, (_, i) => {
      const replica = createReplica(type, i + 1)
      return { replica, model: modelled ? new FugueModel(replica.id) : undefined, mirror: replica.value(), seen: new Set(), cursor: 0 }
    })
  }

  run (steps) {
    for (const step of steps) {
      this[step.do](this.peers[step.peer], step)
    }
    this.peers.forEach((peer) => this.flush(peer))
    for (const peer of this.peers) {
      this.messages.forEach((message) => this.receive(peer, message))
      this.checkMarks(peer.replica, peer.model)
    }
    const reloaded = reload(this.type, this.peers[0].replica)
    this.checkMarks(reloaded, this.peers[0].model)
    assertConverged(reloaded, ...this.peers.map(({ replica }) => replica))
  }

  edit (peer, { where, remove, insert }) {
    const index = this.index(peer, where)
    const deleteCount = Math.min(remove, peer.mirror.length - index)
    const values = Array.from({ length: insert }, () => String.fromCharCode(0xd700 + (this.inserted++ * 37) % 0x1000))
    const content = this.type === 'text' ? values.join('') : values
    const expected = peer.mirror.slice(0, index).concat(content, peer.mirror.slice(index + deleteCount))
    if (this.type === 'text') {
      peer.replica.splice(index, deleteCount, content)
    } else {
      peer.replica.removeAt(index, deleteCount)
      peer.replica.insertAllAt(index, content)
    }
    peer.model?.splice(index, deleteCount, values)
    peer.cursor = index + insert
    this.check(peer)
    assert.deepEqual(peer.mirror, expected)
  }

  flush (peer) {
    if (peer.replica.crdt.pendingBytes > 0) {
      const message = { delta: peer.replica.crdt.takeDelta(), needs: [...peer.seen], snapshot: peer.model?.snapshot() }
      assert.equal(peer.replica.crdt.pendingBytes, 0)
      peer.seen.add(message)
      this.messages.push(message)
    }
  }

  // Any delta whose turn has come. One time in four, that includes those the peer has had.
  deliver (peer, { pick }) {
    const ready = this.messages.filter((message) => (pick % 4 === 0 || !peer.seen.has(message)) && message.needs.every((need) => peer.seen.has(need)))
    if (ready.length > 0) {
      this.receive(peer, ready[(pick >> 2) % ready.length])
    }
  }

  receive (peer, message) {
    const { revision } = peer.replica.crdt
    peer.replica.crdt.applyDelta(message.delta)
    peer.model?.join(message.snapshot)
    assert.ok(!peer.seen.has(message) || peer.replica.crdt.revision === revision)
    peer.seen.add(message)
    this.checkRemote(peer, revision)
  }

  // The state is taken while changes are pending. Their delta follows, and overlaps it.
  join (peer, { from }) {
    const source = this.peers[from]
    const state = source.replica.crdt.encodeState()
    this.flush(source)
    const { revision } = peer.replica.crdt
    peer.replica.crdt.joinState(state)
    peer.model?.join(source.model.snapshot())
    source.seen.forEach((message) => peer.seen.add(message))
    this.checkRemote(peer, revision)
  }

  mark (peer, { where, side }) {
    const index = this.index(peer, where)
    const position = peer.replica.positionAt(index, side)
    assert.equal(peer.replica.indexAt(position), index)
    this.marks.push({ position, side, anchor: peer.model?.anchorAt(index, side) })
    this.checkMarks(peer.replica, peer.model)
  }

  index ({ mirror, cursor }, where) {
    const named = { start: 0, end: mirror.length, cursor, 'before cursor': Math.max(cursor - 1, 0) }
    return Math.min(named[where] ?? where % (mirror.length + 1), mirror.length)
  }

  check (peer) {
    const changes = peer.replica.takeChanges()
    peer.mirror = applyChanges(peer.mirror, changes)
    assert.deepEqual(peer.replica.value(), peer.mirror)
    assert.equal(peer.replica.length, peer.mirror.length)
    if (peer.model !== undefined) {
      assert.equal(this.type === 'text' ? peer.mirror : peer.mirror.join(''), peer.model.value().join(''))
    }
    return changes
  }

  checkRemote (peer, revision) {
    const changes = this.check(peer)
    assert.equal(peer.replica.crdt.revision > revision, changes.length > 0)
    changes.slice(1).forEach(({ index }, i) => assert.ok(index > changes[i].index + changes[i].insert.length, 'edits that touch are one'))
  }

  checkMarks (replica, model) {
    for (const { position, side, anchor } of model === undefined ? [] : this.marks) {
      assert.equal(replica.indexAt(position), model.indexAt(anchor, side))
    }
  }
}

for (const type of ['text', 'rga']) {
  describe(`${type} under random edits and deliveries`, () => {
    it('agrees with a plain value, its own descriptions and a model of Fugue, and converges', () => {
      fc.assert(fc.property(fc.array(step, { maxLength: 100, size: 'max' }), (steps) => {
        new Session(type, { modelled: true }).run(steps)
      }), runs(150))
    })

    it('converges on documents that fill several levels of the tree', () => {
      const paste = fc.record({ do: fc.constant('edit'), peer, where, remove: fc.nat(400), insert: fc.nat(700) })
      const steps = fc.array(fc.oneof({ weight: 300, arbitrary: step }, { weight: 1, arbitrary: paste }), { minLength: 2500, maxLength: 2500 })
      fc.assert(fc.property(fc.noShrink(fc.noBias(steps)), (steps) => {
        new Session(type, { modelled: false }).run(steps)
      }), runs(1))
    })
  })
}
