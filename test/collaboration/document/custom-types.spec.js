import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import PeerBase from 'peer-base'
import { addressesOf, gather, join, untilAllHave } from '../../support/apps.js'
import { startProcess } from '../../support/process.js'
import { createReplica, keyringOf } from '../../support/replicas.js'
import { collect, until } from '../../support/until.js'

const { define } = PeerBase.collaborationTypes

describe('custom types', () => {
  const highest = {
    initial: () => 0,
    join (a, b) {
      if (b > a) {
        this.changed({ raisedTo: b })
      }
      return Math.max(a, b)
    },
    value: state => state,
    mutators: { offer: (replicaId, state, number) => number > state ? number : undefined }
  }

  // Two connected peers edit. A third, after both have gone and come back from snapshots, must agree.
  async function replicate (type, edit, expected, normalise = value => value) {
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    const peers = await gather(2, options, { type })
    const matches = peer => JSON.stringify(normalise(peer.shared.value())) === JSON.stringify(expected)
    await edit(...peers.map(peer => peer.shared), peers.map(peer => peer.app.identity.id))
    await until(() => peers.every(matches))
    await Promise.all(peers.map(peer => peer.stop()))
    const reopened = await peers[0].app.collaborate('document', type, options)
    const late = await join(reopened, options, { type })
    await late.synced()
    assert.deepEqual([reopened, late].map(matches), [true, true])
  }

  it('replicate when defined as an object, and fire their own change events', async () => {
    define('highest', highest)
    await replicate('highest', async (first, second, ids) => {
      const changes = [collect(first, 'change'), collect(first, 'state changed')]
      first.offer(3)
      first.offer(2)
      second.offer(7)
      await until(() => first.value() === 7)
      assert.deepEqual(changes, [[[{ raisedTo: 3 }, { fromSelf: true, author: ids[0] }], [{ raisedTo: 7 }, { fromSelf: false, author: ids[1] }]], [true, false]])
    }, 7)
  })

  it('replicate when defined as a function of the replica id', async () => {
    define('tally', replicaId => ({
      initial: () => new Map(),
      join: (a, b) => new Map([...a, ...[...b].map(([id, count]) => [id, Math.max(count, a.get(id) ?? 0)])]),
      value: state => [...state.values()].sort(),
      mutators: { bump: (state, by) => new Map([[replicaId, (state.get(replicaId) ?? 0) + by]]) }
    }))
    await replicate('tally', (first, second) => [first.bump(1), first.bump(2), second.bump(5)], [3, 5])
  })

  it('take their value from incrementalValue if they have one', async () => {
    define('incremental', { ...highest, incrementalValue: (before, after, delta, cache) => ({ value: [...cache?.value ?? [], [before, after, delta]] }) })
    const { shared } = await join(undefined, {}, { type: 'incremental' })
    assert.equal(shared.value(), 0)
    shared.offer(1)
    shared.offer(4)
    assert.deepEqual(shared.value(), [[0, 1, 1], [1, 4, 4]])
  })

  describe("that are delta-crdts' own", () => {
    const sorted = set => [...set].sort()

    before(() => {
      for (const name of ['gset', 'rga', 'mvreg']) {
        define(`their ${name}`, createRequire(import.meta.url)(`delta-crdts/src/${name}.js`))
      }
    })

    it('replicate gset', () => replicate('their gset', (first, second) => [first.add('a'), second.add('b'), second.add('a')], ['a', 'b'], sorted))

    it('replicate rga', () => replicate('their rga', async (first, second) => {
      first.insertAllAt(0, ['a', 'b', 'c'])
      await until(() => second.value().length === 3)
      first.removeAt(0)
      second.push({ d: 1 })
    }, ['b', 'c', { d: 1 }]))

    it('replicate mvreg', () => replicate('their mvreg', async (first, second) => {
      first.write('overwritten')
      await until(() => second.value().has('overwritten'))
      first.write('a')
      second.write('b')
    }, ['a', 'b'], sorted))
  })

  it('emit an error when they throw on a remote delta, and the rest goes on', async () => {
    let broken = false
    const fault = new Error('a bug')
    define('fragile', { ...highest, join: (a, b) => broken && b === 13 ? assert.fail(fault) : Math.max(a, b) })
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    const [writer, victim] = await gather(2, options)
    const subs = await Promise.all([writer, victim].map(root => root.sub('score', 'fragile')))
    writer.transact(() => {
      subs[0].shared.offer(5)
      subs[0].shared.offer(13)
      writer.shared.insertAt(0, 'still here')
    })
    broken = true
    const [error] = await once(victim, 'error')
    assert.deepEqual([error.name, error.cause, subs[1].shared.value(), victim.shared.value()], ['CustomTypeError', fault, 5, 'still here'])
    victim.shared.insertAt(10, '!')
    await untilAllHave([writer], 'still here!')

    // Once the bug is mended, the change is found in the snapshot that the victim took without it.
    victim.on('error', () => {})
    await victim.app.stop()
    await writer.app.stop()
    broken = false
    assert.equal((await (await victim.app.collaborate('document', 'text', options)).sub('score')).shared.value(), 13)
  })

  it('survive the snapshots of a writer that has not defined them', async () => {
    define('highest', highest)
    const keys = await PeerBase.keys.generate()
    const author = await join(undefined, { keys })
    ;(await author.sub('score', 'highest')).shared.offer(42)
    const { addresses, refusal } = await startProcess().run(async ({ PeerBase }, { keyString, bootstrap }) => {
      const app = PeerBase('test', { ipfs: { repo: false, bootstrap } })
      const options = { keys: await PeerBase.keys.uriDecode(keyString), maxDeltaRetention: 0 }
      let root = await app.collaborate('document', 'text', options)
      await root.synced()
      // Each stop takes a snapshot, and the second trims away the author's record.
      for (const letter of 'abc') {
        root.shared.insertAt(0, letter)
        await root.stop()
        root = await app.collaborate('document', 'text', options)
      }
      return { ...await app.ipfs.id(), refusal: await root.sub('score').catch(error => error.name) }
    }, { keyString: PeerBase.keys.uriEncode(keys), bootstrap: await addressesOf(author.app) })
    await author.app.stop()
    const late = await join(undefined, { keys }, { bootstrap: addresses })
    await late.synced()
    assert.deepEqual([refusal, (await late.sub('score')).shared.value()], ['UnknownTypeError', 42])
  })

  it('are carried without growing, and open once they are defined', async () => {
    const keyring = keyringOf(await PeerBase.keys.generate())
    const piece = (kind, number) => ({ path: [], type: 'defined late', kind, bytes: Uint8Array.from(kind === 'state' ? [3, number * 2] : [1, 2, 3, number * 2]) })
    const [author, carrier] = [createReplica(keyring), createReplica(keyring)]
    const part = author.document.part([], 'defined late')
    for (let number = 1; number <= 20; number++) {
      Object.assign(part, { takeDelta: () => [piece('delta', number)], encodeState: () => [piece('state', number)] })
      author.document.changed(part, 0)
      carrier.log.addRecords([author.seal()])
      if (number % 3 === 0) {
        carrier.log.addSnapshot(author.snapshot())
      }
    }
    const carried = carrier.document.part([], 'defined late')
    assert.deepEqual(carried.encodeState(), [piece('state', 18), piece('delta', 19), piece('delta', 20)])
    define('defined late', highest)
    assert.equal(carried.open({}).value(), 20)
  })

  it('change nothing when a mutator throws, or returns what cannot be sent', async () => {
    define('careless', { ...highest, mutators: { give: (replicaId, state, delta) => delta, fail: () => assert.fail('no') } })
    const { shared } = await join(undefined, {}, { type: 'careless' })
    assert.throws(() => shared.fail(), { message: 'no' })
    assert.throws(() => shared.give({ callback () {} }), { name: 'InvalidArgumentError', message: /delta\.callback is a function/ })
    assert.throws(() => shared.give(Promise.resolve(1)), { name: 'InvalidArgumentError' })
    assert.equal(shared.value(), 0)
  })

  it('refuse a change after which their state could not be saved, or whose data would not arrive', async () => {
    define('widening', { ...highest, join: (a, b) => b > 100 ? BigInt(b) : b })
    const { shared } = await join(undefined, {}, { type: 'widening' })
    shared.offer(1)
    assert.throws(() => shared.offer(101), { name: 'InvalidArgumentError', message: /^state is a bigint/ })
    class Amount {
      #cents = 500
      valueOf () { return this.#cents }
    }
    assert.throws(() => shared.offer(new Amount()), { name: 'InvalidArgumentError', message: /^delta keeps its data in private fields/ })
    assert.equal(shared.value(), 1)
  })

  it('are refused with a reason if they are incomplete, or take a name that is in use', () => {
    const cases = [
      ['', highest, /name must be a string/],
      ['rga', highest, /"rga" is built in/],
      ['bad', undefined, /needs a function "initial"/],
      ['bad', { ...highest, join: 3 }, /needs a function "join", and has 3/],
      ['bad', { ...highest, mutators: { offer: 'x' } }, /needs a function "offer"/],
      ['bad', { ...highest, mutators: { on () {} } }, /cannot have a member "on"/],
      ['bad', { create: 1 }, /needs a function "create"/]
    ]
    for (const [name, definition, message] of cases) {
      assert.throws(() => define(name, definition), { name: 'InvalidArgumentError', message })
    }
  })

  it('take the place of a newer built-in type of the same name', async () => {
    assert.equal(await startProcess().run(async ({ PeerBase }) => {
      PeerBase.collaborationTypes.define('text', { initial: () => 'mine', join: a => a, value: state => state })
      return (await PeerBase('test', { ipfs: { repo: false } }).collaborate('document', 'text')).shared.value()
    }), 'mine')
  })
})
