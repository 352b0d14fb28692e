import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import PeerBase from 'peer-base'
import { World } from '../../simulator/world.js'
import { gather, join, partition } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { collect, until } from '../../support/until.js'

// For each type: what two writers do at once, and what they must end with.
const CASES = {
  gcounter: [shared => shared.inc(), shared => shared.inc(2), 3],
  pncounter: [shared => shared.inc(5), shared => shared.dec(), 4],
  lexcounter: [shared => shared.inc(5), shared => shared.dec(7), -2],
  ccounter: [shared => shared.inc(0.5), shared => shared.dec(), -0.5],
  ewflag: [shared => shared.enable(), shared => shared.disable(), true],
  dwflag: [shared => shared.enable(), shared => shared.disable(), false],
  gset: [shared => shared.add({ a: 1, b: 2 }), shared => shared.add({ b: 2, a: 1 }), new Set([{ a: 1, b: 2 }])],
  '2pset': [shared => [shared.add(1), shared.add(2)], shared => [shared.add(1), shared.remove(1)], new Set([2])],
  aworset: [shared => shared.add(1), shared => [shared.add(1), shared.remove(1)], new Set([1])],
  rworset: [shared => [shared.add(1), shared.add(2)], shared => shared.remove(1), new Set([2])],
  rwlwwset: [shared => [shared.add(5, 'a'), shared.add(5, 'b')], shared => [shared.remove(4, 'a'), shared.remove(5, 'b')], new Set(['a'])],
  lwwreg: [shared => shared.write(2, 'later'), shared => shared.write(1, 'earlier'), 'later'],
  mvreg: [shared => shared.write('a'), shared => shared.write('b'), new Set(['a', 'b'])],
  rga: [shared => shared.push(null), shared => shared.push(null), [null, null]],
  ormap: [
    shared => shared.applySub('a', 'ormap', 'applySub', 'b', 'ccounter', 'inc'),
    shared => shared.applySub('a', 'ormap', 'applySub', 'b', 'ccounter', 'inc'),
    { a: { b: 2 } }
  ],
  text: [shared => shared.insertAt(0, 'a'), shared => shared.insertAt(0, 'a'), 'aa'],
  keyvalue: [shared => shared.put('a', NaN), shared => shared.set('b', [1]), { a: NaN, b: [1] }],
  documents: [shared => shared.put({ _id: 'b' }), shared => shared.put({ _id: 'a' }), [{ _id: 'a' }, { _id: 'b' }]],
  log: [shared => shared.add('kept'), shared => shared.remove(shared.add('gone')), ['kept']]
}

describe('every built-in type', () => {
  const openAll = root => Promise.all(Object.keys(CASES).map(type => root.sub(type, type)))
  const valuesOf = subs => subs.map(({ name, shared }) => name === 'log' ? shared.value().map(entry => entry.value) : shared.value())
  const expected = Object.values(CASES).map(([, , value]) => value)

  it('merges between real peers, fires change, and survives a snapshot and a restart', async () => {
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    const first = await join(undefined, options, { repo: await temporaryDirectory() })
    const second = await join(first, options)
    const subs = await Promise.all([first, second].map(openAll))
    const changes = subs.flat().map(sub => collect(sub.shared, 'change'))
    subs.forEach((own, writer) => own.forEach(sub => CASES[sub.name][writer](sub.shared)))
    await until(() => subs.every(own => isDeepStrictEqual(valuesOf(own), expected)))
    assert.ok(changes.every(heard => heard.length > 0))
    await second.app.stop()
    await first.app.stop()
    const reopened = await first.app.collaborate('document', 'text', options)
    const late = await join(reopened, options)
    await late.synced()
    for (const root of [reopened, late]) {
      assert.deepEqual(valuesOf(await openAll(root)), expected)
    }
  })

  it('keys documents by indexBy, also in a sub whose data came before it was opened', async () => {
    const [first, second] = await gather(2, { indexBy: 'id' }, { type: 'documents' })
    ;(await first.sub('people', 'documents', { indexBy: 'name' })).shared.put({ name: 'a' })
    first.shared.put({ id: 1 })
    await until(() => second.shared.get(1))
    const people = await second.sub('people', 'documents', { indexBy: 'name' })
    people.shared.put({ name: 'b' })
    assert.deepEqual(people.shared.query(() => true), [{ name: 'a' }, { name: 'b' }])
    await assert.rejects(first.sub('other', 'documents', { indexBy: 7 }), { name: 'InvalidOptionError' })
  })

  it('has a map key gone for a peer that was away when it was removed, though the remover restarted', async () => {
    for (const maxDeltaRetention of [1000, 0]) {
      const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention }
      const remover = await join(undefined, options, { type: 'ormap' })
      const away = await join(remover, options, { type: 'ormap' })
      remover.shared.applySub('gone', 'aworset', 'add', 1)
      remover.shared.applySub('kept', 'mvreg', 'write', 2)
      await until(() => away.shared.get('kept'))
      await away.stop()
      const heal = await partition(remover.app, away.app)
      const returned = await away.app.collaborate('document', 'ormap', options)
      remover.shared.remove('gone')
      await remover.stop()
      const restarted = await remover.app.collaborate('document', 'ormap', options)
      assert.ok(returned.shared.get('gone'))
      heal()
      await Promise.all([returned.synced(), restarted.synced()])
      assert.deepEqual([returned.shared.value(), restarted.shared.value()], [{ kept: new Set([2]) }, { kept: new Set([2]) }])
    }
  })

  it('lets a last-write-wins write beat what its writer has seen, with a clock that is a year behind', async () => {
    const world = new World(1)
    const ahead = await world.add({ type: 'keyvalue' })
    const behind = await Object.assign(world.create({ type: 'keyvalue' }), { skewMS: -365 * 86_400_000 }).start()
    ahead.shared.put('key', 'first')
    await world.until(() => behind.shared.get('key') === 'first')
    behind.shared.put('key', 'second')
    await world.until(() => ahead.shared.get('key') === 'second')
  })
})
