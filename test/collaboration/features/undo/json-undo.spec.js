import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import { Random, randomEdit } from '../../../crdt/json/edits.js'
import { createReplica, runs } from '../../../crdt/replica.js'
import { gather, join } from '../../../support/apps.js'
import { until } from '../../../support/until.js'

const alone = async (type, options) => join(undefined, options, { type, swarm: [] })

// Each step is undone to the value before it, and redone, twice over. Steps that change nothing are skipped.
async function checkRoundTrips (manager, read, steps, between = () => {}) {
  const values = [read()]
  for (const step of steps) {
    await step()
    manager.endStep()
    values.push(read())
  }
  const distinct = list => list.filter((value, index) => index === 0 || !isDeepStrictEqual(value, list[index - 1]))
  for (const kind of ['undo', 'redo', 'undo', 'redo']) {
    const seen = [read()]
    while (manager[kind]()) {
      seen.push(read())
      await between()
    }
    assert.deepEqual(distinct(seen), distinct(kind === 'undo' ? values.toReversed() : values), kind)
  }
}

describe('undo', () => {
  it('takes back and redoes any changes to json, with compaction in between, and others follow', async () => {
    const [root, other] = await gather(2, { debouncePushMS: 0 }, { type: 'json' })
    for (let seed = 0; seed < runs(40).numRuns; seed++) {
      const random = new Random(seed)
      const [{ shared }, mirror] = await Promise.all([root, other].map(peer => peer.sub(`${seed}`, 'json', { initial: { list: [{ a: 'text' }, 1] } })))
      const sub = await root.sub(`${seed}`)
      const sometimesCompact = () => seed % 4 === 0 && random.chance(0.1) && root.compact()
      const step = async () => [root.transact(() => Array.from({ length: random.pick([1, 1, 3]) }, () => randomEdit(random, shared))), await sometimesCompact()]
      await checkRoundTrips(sub.undoManager(), shared.value, Array(10).fill(step), sometimesCompact).catch(cause => { assert.fail(`Seed ${seed}: ${cause.stack}`) })
      await until(() => isDeepStrictEqual(mirror.shared.value(), shared.value()))
    }
  })

  it('keeps replicas of json the same while all of them edit, undo and redo', () => {
    for (let seed = 0; seed < runs(60).numRuns; seed++) {
      const random = new Random(seed)
      const peers = [1, 2, 3].map(number => {
        const peer = { steps: [], inbox: [] }
        const journal = { note: (edit, begin) => (peer.open ??= begin()).add(edit) }
        return Object.assign(peer, { replica: createReplica('json', number, { journal }) })
      })
      const receive = peer => peer.inbox.splice(0).forEach(delta => peer.replica.crdt.applyDelta(...delta))
      for (let count = 0; count < 60; count++) {
        const peer = random.pick(peers)
        const { crdt, id } = peer.replica
        const step = random.chance(0.4) ? peer.steps.pop() : undefined
        void (random.chance(0.3) && receive(peer))
        step === undefined ? randomEdit(random, peer.replica) : step.applies() && step.revert()
        void (random.chance(0.1) && crdt.compact())
        void (peer.open && (step === undefined || random.chance(0.5)) && peer.steps.push(peer.open))
        peer.open = undefined
        const delta = crdt.pendingBytes > 0 && [crdt.takeDelta(), id]
        peers.forEach(other => delta && other !== peer && other.inbox.push(delta))
      }
      peers.forEach(receive)
      peers.forEach(({ replica }) => assert.deepEqual([replica.value(), replica.crdt.encodeState()], [peers[0].replica.value(), peers[0].replica.crdt.encodeState()], `Seed ${seed}`))
    }
  })

  it("leaves another's write to json standing, and applies again once that is undone", async () => {
    const [ann, bob] = await gather(2, { debouncePushMS: 0, initial: { title: 'First', list: ['x', 'y'], other: [] } }, { type: 'json' })
    const [annUndo, bobUndo] = [ann, bob].map(peer => peer.undoManager())
    const both = async value => until(() => [ann, bob].every(({ shared }) => isDeepStrictEqual(shared.value(), value)))
    ann.transact(() => [ann.shared.set(['title'], 'Ann'), ann.shared.move(['list', 0], ['list', 1])])
    await both({ title: 'Ann', list: ['y', 'x'], other: [] })
    bob.transact(() => [bob.shared.set(['title'], 'Bob'), bob.shared.move(['list', 1], ['other', 0])])
    await both({ title: 'Bob', list: ['y'], other: ['x'] })
    assert.equal(annUndo.canUndo(), false)
    bobUndo.undo()
    await until(() => annUndo.canUndo())
    annUndo.undo()
    await both({ title: 'First', list: ['x', 'y'], other: [] })
  })

  const SET = [shared => shared.add('a'), shared => shared.add({ b: 1 }), shared => shared.add('a'), shared => shared.remove('a'), shared => shared.add('a')]
  const FLAG = [shared => shared.enable(), shared => shared.enable(), shared => shared.disable(), shared => shared.disable(), shared => shared.enable()]
  const REGISTER = [shared => shared.write(1), shared => shared.write(1), shared => shared.write([2])]
  const EDITS = {
    aworset: SET,
    rworset: SET,
    rwlwwset: SET,
    ewflag: FLAG,
    dwflag: FLAG,
    lwwreg: REGISTER,
    mvreg: REGISTER,
    ormap: [
      shared => shared.applySub('votes', 'ccounter', 'inc', 2),
      shared => shared.applySub('map', 'ormap', 'applySub', 'tags', 'aworset', 'add', 'red'),
      shared => shared.applySub('votes', 'ccounter', 'inc'),
      shared => [shared.remove('votes'), shared.applySub('votes', 'mvreg', 'write', 'none')],
      shared => shared.remove('map')
    ]
  }

  it('takes back a whole transaction across the other types with allTypes, which a json root implies', async () => {
    for (const [rootType, options] of [['text', { allTypes: true }], ['json', undefined]]) {
      const root = await alone(rootType)
      const subs = await Promise.all(Object.keys(EDITS).map(type => root.sub(type, type)))
      const steps = [0, 1, 2, 3, 4].map(turn => () => root.transact(() => subs.forEach(({ type, shared }) => EDITS[type][turn]?.(shared))))
      await checkRoundTrips(root.undoManager(options), () => subs.map(({ shared }) => shared.value()), steps)
    }
  })

  it("leaves another's edits to those types standing", async () => {
    const [ann, bob] = await gather(2, { debouncePushMS: 0 }, { type: 'ormap' })
    const undo = ann.undoManager({ allTypes: true })
    const write = ({ shared }, name) => [shared.applySub('title', 'mvreg', 'write', name), shared.applySub('tags', 'aworset', 'add', name), shared.applySub('votes', 'ccounter', 'inc')]
    ann.transact(() => write(ann, 'ann'))
    await until(() => bob.shared.get('votes') === 1)
    bob.transact(() => write(bob, 'bob'))
    await until(() => ann.shared.get('votes') === 2)
    undo.undo()
    await until(() => isDeepStrictEqual(bob.shared.value(), { title: new Set(['bob']), tags: new Set(['bob']), votes: 1 }))
  })
})
