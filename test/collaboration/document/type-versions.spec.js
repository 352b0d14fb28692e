import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { createApp, addressesOf } from '../../support/apps.js'
import { notesType } from '../../support/notes-type.js'
import { createReplica, keyringOf } from '../../support/replicas.js'
import { collect, until } from '../../support/until.js'

const { define } = PeerBase.collaborationTypes

describe('a custom type with versions', () => {
  let keys
  beforeEach(async () => { keys = await PeerBase.keys.generate() })

  // A definition counts for what is loaded after it, so apps in one process can have different ones.
  async function open (app, version) {
    define('notes', notesType(version))
    return app.collaborate('document', 'notes', { keys, maxDeltaRetention: 0 })
  }

  async function joinAs (version, via) {
    const peer = await open(createApp({ bootstrap: await addressesOf(via.app) }), version)
    await peer.synced()
    return peer
  }

  async function authorAndOlder () {
    const author = await open(createApp(), 2)
    author.shared.add({ titles: ['new'], tags: ['kept'] })
    const older = await joinAs(1, author)
    assert.deepEqual(older.shared.value(), { titles: ['new'] })
    await author.app.stop()
    return [author, older]
  }

  it("keeps a newer version's field through an older one's snapshots, for newcomers and for its author", async () => {
    let [author, older] = await authorAndOlder()
    // Each stop takes a snapshot, and the second trims away the author's record.
    for (const size of [1000, 2000, 4000]) {
      older.shared.add({ titles: [randomBytes(size).toString('hex')] })
      await older.stop()
      older = await open(older.app, 1)
    }
    const expected = { ...older.shared.value(), tags: ['kept'] }
    assert.deepEqual((await joinAs(2, older)).shared.value(), expected)
    author = await open(author.app, 2)
    await author.app.ipfs.libp2p.dial(older.app.ipfs.libp2p.getMultiaddrs())
    await until(() => author.shared.value().titles.length === 4)
    await author.stop()
    assert.deepEqual((await open(author.app, 2)).shared.value(), expected)
  })

  it("keeps it through an older one's checkpoint and rotation", async () => {
    const [, older] = await authorAndOlder()
    const checkpoint = await older.checkpoint()
    keys = await older.rotateKeys({ keep: {} })
    const newcomer = await joinAs(2, older)
    assert.deepEqual([newcomer.shared.value(), await newcomer.valueAt(checkpoint)], Array(2).fill({ titles: ['new'], tags: ['kept'] }))
  })

  it('joins each change once', async () => {
    const author = await open(createApp(), 2)
    const others = [await joinAs(1, author), await joinAs(2, author), await joinAs(3, author)]
    const changes = others.map(({ shared }) => collect(shared, 'change'))
    author.shared.add({ titles: ['once'] })
    await until(() => changes.every(heard => heard.length > 0))
    assert.deepEqual(changes.map(heard => heard.length), [1, 1, 1])
  })

  it('is carried by an older one without growing, and shows each version in between its share', () => {
    const keyring = keyringOf(keys)
    const [oldest, middle, newest] = [1, 2, 3].map(version => {
      define('notes', notesType(version))
      return createReplica(keyring, { type: 'notes' })
    })
    const part = newest.document.part([], 'notes')
    part.observer = { checkWritable () {}, describe () {}, mutate: change => change() }
    for (const word of 'abcdefg') {
      part.open({}).members.add({ tags: [word], stars: [word] })
      newest.document.changed(part, 0)
      oldest.log.addRecords([newest.seal()])
      if ('cf'.includes(word)) {
        oldest.log.addSnapshot(newest.snapshot())
      }
    }
    assert.deepEqual(oldest.document.state().map(({ kind }) => kind), ['state', 'state', 'delta'])
    middle.log.addSnapshot(oldest.snapshot())
    assert.deepEqual(middle.value(), { titles: [], tags: [...'abcdefg'] })
  })

  it('refuses a version that is no whole number, and a change that is too large to be written twice', async () => {
    for (const version of [0, 1.5, '2']) {
      assert.throws(() => define('notes', { ...notesType(1), version }), { name: 'InvalidArgumentError', message: /version of the type "notes"/ })
      assert.throws(() => define('notes', { create () {}, version }), { name: 'InvalidArgumentError', message: /version of the type "notes"/ })
    }
    const { shared } = await open(createApp(), 2)
    assert.throws(() => shared.add({ titles: ['x'.repeat(9 * 1024 * 1024)] }), { name: 'ChangeTooLargeError' })
    assert.deepEqual(shared.value(), { titles: [], tags: [] })
  })
})
