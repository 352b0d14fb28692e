import assert from 'node:assert/strict'
import fc from 'fast-check'
import PeerBase from 'peer-base'
import { Log } from '../../dist/log/log.js'
import { sealRecord, sealSnapshot } from '../../dist/log/sealing.js'
import { Random } from '../simulator/random.js'
import { createReplica, keyringOf, payloadOf } from '../support/replicas.js'

describe('the log', () => {
  let keyring
  const deliver = (log, item) => 'root' in item ? log.addSnapshot(item) : log.addRecords([item])

  before(async () => {
    keyring = keyringOf(await PeerBase.keys.generate())
  })

  function checkAnyOrder (type, seed) {
    const random = new Random(seed)
    const writers = [0, 1, 2].map(() => createReplica(keyring, { type, seed: random.bytes(32) }))
    const items = []
    for (let step = 0; step < 40; step++) {
      const writer = random.pick(writers)
      items.filter(() => random.chance(0.3)).forEach(item => deliver(writer.log, item))
      const { length } = writer.value()
      items.push(length > 0 && random.chance(0.3)
        ? writer.mutate('removeAt', random.integer(0, length - 1)).seal()
        : writer.mutate('insertAt', random.integer(0, length), `<${step}>`).seal())
      if (random.chance(0.1)) {
        items.push(writer.snapshot())
      }
    }
    const inOrder = createReplica(keyring, { type })
    inOrder.log.addRecords(items.filter(item => !('root' in item)))
    for (const replica of [...writers, createReplica(keyring, { type })]) {
      random.shuffle([...items, ...items]).forEach(item => deliver(replica.log, item))
      assert.deepEqual(replica.value(), inOrder.value())
      assert.deepEqual([replica.log.version, replica.log.frontier], [inOrder.log.version, inOrder.log.frontier])
      assert.deepEqual([replica.errors, replica.log.waitingBytes], [[], 0])
    }
  }

  for (const type of ['text', 'rga']) {
    it(`brings ${type} to one value under any delivery order, with repeats and snapshots`, () => {
      fc.assert(fc.property(fc.constant(type), fc.integer(), checkAnyOrder), { numRuns: 40 })
    })
  }

  it('applies a record only after what it follows', () => {
    const [first, second, late] = [0, 1, 2].map(() => createReplica(keyring))
    const cause = first.append('cause, ')
    second.log.addRecords([cause])
    late.log.addRecords([second.append('effect')])
    assert.deepEqual([late.value(), late.log.version.size], ['', 0])
    late.log.addRecords([cause])
    assert.equal(late.value(), 'cause, effect')
  })

  it('keeps a keystroke the same size however many writers came before', () => {
    const records = []
    for (let count = 0; count < 40; count++) {
      const writer = createReplica(keyring)
      writer.log.addRecords(records)
      records.push(writer.append('x'))
    }
    assert.equal(records.at(-1).frontier.size, 1)
    assert.equal(records.at(-1).bytes.length, records[1].bytes.length)
  })

  it('trims one generation behind, without keys', () => {
    const writer = createReplica(keyring)
    const pinned = new Log()
    const trimmed = []
    pinned.on('trimmed', (records, snapshots) => trimmed.push([records.map(record => record.seq), snapshots]))
    const snapshots = ['a', 'b', 'c'].map(text => {
      pinned.addRecords([writer.append(text)])
      const snapshot = writer.snapshot()
      pinned.addSnapshot(snapshot)
      return snapshot
    })
    assert.deepEqual(trimmed, [[[], []], [[1], []], [[2], [snapshots[0]]]])
    assert.deepEqual(pinned.snapshots, [snapshots[2], snapshots[1]])
    assert.deepEqual(pinned.recordsAfter(snapshots[1].version).map(record => record.seq), [3])
  })

  it('keeps concurrent snapshots until one covers them, and joins them into its state', () => {
    const [left, right, both] = [0, 1, 2].map(() => createReplica(keyring))
    left.append('L')
    right.append('R')
    both.append('B')
    both.log.addSnapshot(left.snapshot())
    both.log.addSnapshot(right.snapshot())
    assert.equal(both.log.latestSnapshots.length, 2)
    assert.deepEqual([...both.value()].sort(), ['B', 'L', 'R'])
    assert.deepEqual([both.snapshot()], both.log.latestSnapshots)
  })

  it('refuses a signed snapshot that it cannot open, and stays as it was', () => {
    const [writer, reader] = [createReplica(keyring), createReplica(keyring)]
    writer.append('text')
    const garbage = payloadOf(keyring, writer.writer, [{ path: [], type: 'text', kind: 'state', bytes: new Uint8Array([9, 9]) }])
    const bad = sealSnapshot(writer.writer, writer.log, garbage)
    assert.throws(() => reader.log.addSnapshot(bad), { name: 'InvalidSnapshotError' })
    assert.deepEqual([reader.log.version.size, reader.log.snapshots], [0, []])
  })

  it('looks at each record a few times, however many writers there are and in whatever order they come', () => {
    const count = 1000
    let looks = 0
    const records = Array.from({ length: count }, (_, index) => {
      const frontier = new Map(index === 0 ? [] : [[`writer ${index - 1}`, 1]])
      return new Proxy({ writer: `writer ${index}`, seq: 1, frontier, held: [], released: [], bytes: new Uint8Array() }, { get: (record, name) => ++looks && record[name] })
    })
    const log = new Log()
    log.addRecords(new Random(1).shuffle(records))
    assert.deepEqual([log.version.size, log.waitingBytes], [count, 0])
    assert.ok(looks < 50 * count, `${looks} looks`)
  })

  it('carries a type that it does not know into its snapshots', () => {
    const piece = { path: ['sub'], type: 'unheard-of', kind: 'delta', bytes: new Uint8Array([1, 2, 3]) }
    const [carrier, next] = [createReplica(keyring), createReplica(keyring)]
    const author = keyring.createWriter()
    carrier.log.addRecords([sealRecord(author, 1, new Map(), payloadOf(keyring, author, [piece]))])
    next.log.addSnapshot(carrier.snapshot())
    assert.deepEqual(next.document.part(['sub'], 'unheard-of').encodeState(), [piece])
    assert.deepEqual([carrier.errors, next.errors], [[], []])
  })

  it('reports a record from a newer release, goes on, and takes no snapshot that would drop it', () => {
    const replica = createReplica(keyring)
    replica.log.addRecords([sealRecord(keyring.createWriter(), 1, new Map(), new Uint8Array([2, 0])), createReplica(keyring).append('still here')])
    assert.equal(replica.value(), 'still here')
    assert.match(replica.errors[0].message, /format 2/)
    assert.equal(replica.document.canSnapshot, false)
  })
})
