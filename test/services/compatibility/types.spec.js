import assert from 'node:assert/strict'
import { notesType } from '../../support/notes-type.js'
import { generateKeys, LOOPBACK, startMember, untilHas } from './peers.js'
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
  })
}
