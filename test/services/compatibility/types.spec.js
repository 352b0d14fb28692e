import assert from 'node:assert/strict'
import { notesType } from '../../support/notes-type.js'
import { generateKeys, LOOPBACK, startMember, startPinner, untilHas } from './peers.js'
import { CURRENT, RELEASES } from './releases.js'

async function openTypes (member, keys, version) {
  await member.run(({ PeerBase }, [source, version]) => {
    PeerBase.collaborationTypes.define('notes', process.getBuiltinModule('node:vm').runInThisContext(`(${source})`)(version))
  }, [String(notesType), version])
  await member.open(keys)
  await member.run(async peer => {
    peer.notes = await peer.root.sub('notes', 'notes')
    peer.pages = (await peer.root.sub('pages', 'yjs')).shared.doc.getMap()
  })
}

const read = member => member.run(({ notes, pages }) => [notes.shared.value(), pages.get('p').getText().toString()])

const BOARD = { title: 'Plan', votes: 1, todo: [{ text: 'a' }, { text: 'b' }, { text: 'c' }], done: [] }
const EDITED = { title: 'Our Plan', votes: 3, todo: [{ text: 'c' }], done: [{ text: 'a!' }], labels: ['unedited'] }
const FILLER_BYTES = 2 * 1024 * 1024

// Opens `peer.board`, as the root or as a sub of the usual root.
async function openBoard (member, keys, { isRoot, initial }) {
  await (isRoot || member.open(keys))
  await member.run(async (peer, { keys, isRoot, initial }) => {
    peer.root ??= await peer.node.collaborate('everything', 'json', { keys: await peer.PeerBase.keys.uriDecode(keys), debouncePushMS: 0, initial })
    peer.board = isRoot ? peer.root : await peer.root.sub('board', 'json', { initial })
  }, { keys, isRoot, initial })
}

// Leaves the value as EDITED, with the first edit in a snapshot and each of the others in a record.
const editBoard = member => member.run(async ({ board: { shared }, root }) => {
  shared.splice(['title'], 0, 0, 'Our ')
  await root.compact()
  for (const [name, ...args] of [['inc', ['votes'], 2], ['move', ['todo', 0], ['done', 0]], ['remove', ['todo', 0]], ['splice', ['done', 0, 'text'], 1, 0, '!']]) {
    shared[name](...args)
    await root.save()
  }
  await root.replication.whenPinned()
})

const readBoard = member => member.run(async ({ root, board }) => {
  await root.synced()
  return board.shared.value()
})

const takeErrorNames = member => member.run(({ errors }) => new Set(errors.splice(0).map(error => error.split(':')[0])))

// A program's own type, which keeps the highest number.
const defineOwnJson = member => member.run(({ PeerBase }) => {
  PeerBase.collaborationTypes.define('json', { initial: () => 0, join: (a, b) => Math.max(a, b), value: state => state, mutators: { offer: (replicaId, state, number) => number } })
})

for (const release of RELEASES) {
  describe(`a writer of ${release.name}`, () => {
    it("keeps Yjs subdocuments and a newer definition's field through its snapshots, checkpoints and rotations", async () => {
      const older = await startMember(release, { swarm: LOOPBACK })
      const author = await startMember(CURRENT, { bootstrap: older.address })
      const keys = await generateKeys(older)
      await openTypes(older, keys.owner, 1)
      await openTypes(author, keys.write, 2)
      await author.run(({ notes, pages }) => {
        notes.shared.add({ titles: ['new'], tags: ['kept'] })
        pages.set('p', new pages.doc.constructor()).getText().insert(0, 'inside')
      })
      await author.put('written')
      await untilHas(older, 'written')
      await author.kill()
      assert.deepEqual(await read(older), [{ titles: ['new'] }, ''])

      await older.makeSnapshot()
      const checkpoint = await older.run(({ root }) => root.checkpoint())
      const newKeys = await older.rotate({})
      const newcomer = await startMember(CURRENT, { bootstrap: older.address })
      await openTypes(newcomer, newKeys, 2)
      await untilHas(newcomer, 'written')
      const notes = { titles: ['new'], tags: ['kept'] }
      assert.deepEqual(await read(newcomer), [notes, 'inside'])
      assert.deepEqual(await newcomer.run(({ notes }, checkpoint) => notes.valueAt(checkpoint), checkpoint), notes)
    })

    for (const isRoot of [false, true]) {
      it(`keeps ${isRoot ? 'a json root, which it opens as another type,' : 'a json sub'} through its snapshots, a pinner's trimming, a checkpoint and a rotation`, async () => {
        const pinner = await startPinner(isRoot ? CURRENT : release)
        const [older, author, reader, newcomer] = await Promise.all([release, CURRENT, CURRENT, CURRENT].map(each => startMember(each, { bootstrap: pinner.address })))
        const keys = await generateKeys(older)
        await assert.rejects(openBoard(older, keys.owner, { isRoot }), { name: 'UnknownTypeError' })
        await older.open(keys.owner)
        await openBoard(author, keys.write, { isRoot, initial: { ...BOARD, labels: ['unedited'] } })
        await editBoard(author)
        await author.stop()
        await older.run(({ root }) => root.synced())

        // This record follows the author's, so a pinner that no longer holds as many bytes has trimmed those too.
        await older.run(async ({ root }, size) => {
          root.shared.put('overwritten', process.getBuiltinModule('node:crypto').randomBytes(size))
          await root.replication.whenPinned()
          root.shared.put('overwritten', '')
        }, FILLER_BYTES)
        await older.makeSnapshot()
        await older.makeSnapshot()
        await older.pinned()
        await pinner.run(({ node, until }, size) => until(() => node.status().bytes < size), FILLER_BYTES)
        await older.stop()
        await openBoard(reader, keys.read, { isRoot, initial: BOARD })
        assert.deepEqual(await readBoard(reader), EDITED)
        await reader.stop()

        await older.open(keys.owner)
        const checkpoint = await older.run(({ root }) => root.checkpoint())
        const newKeys = await older.rotate({})
        await older.pinned()
        await older.stop()
        await openBoard(newcomer, newKeys, { isRoot })
        assert.deepEqual([await readBoard(newcomer), await newcomer.run(({ board }, checkpoint) => board.valueAt(checkpoint), checkpoint)], [EDITED, EDITED])
        for (const member of [older, reader, newcomer]) {
          assert.deepEqual(await takeErrorNames(member), new Set(isRoot ? ['TypeMismatchError'] : []))
        }
      })
    }

    it('shares its own type called json with a later app that defines it too, through a snapshot by an app that does not', async () => {
      const carrier = await startMember(CURRENT, { swarm: LOOPBACK })
      const [older, later] = await Promise.all([release, CURRENT].map(each => startMember(each, { bootstrap: carrier.address })))
      const keys = await generateKeys(older)
      await Promise.all([carrier.open(keys.owner), ...[older, later].map(defineOwnJson)])
      await openBoard(older, keys.write, {})
      await older.run(({ board }) => board.shared.offer(7))
      await older.put('written')
      await untilHas(carrier, 'written')
      await older.stop()
      await carrier.makeSnapshot()

      // The built-in type would refuse this `initial`.
      await openBoard(later, keys.write, { initial: 'passed over' })
      assert.equal(await readBoard(later), 7)
      await later.run(({ board }) => board.shared.offer(9))
      await later.put('answered')
      await openBoard(older, keys.write, {})
      await untilHas(older, 'answered')
      assert.equal(await readBoard(older), 9)
      await carrier.run(({ root }) => root.synced())
      assert.equal(await carrier.run(({ root }) => root.attachments.removeUnused().catch(({ name }) => name)), 'UnknownTypeError')
    })
  })
}
