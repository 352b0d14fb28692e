import assert from 'node:assert/strict'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { createAwareness } from 'peer-base/yjs'
import * as Y from 'yjs'
import { gather, join, readOnly } from '../../support/apps.js'
import { createTeam, isolate, keep } from '../../support/team.js'
import { collect, until } from '../../support/until.js'

describe('the yjs type', () => {
  const type = 'yjs'
  const textOf = peer => peer.shared.doc.getText('body')
  const allRead = (peers, text) => until(() => peers.every(peer => textOf(peer).toString() === text))

  it('shares a live Y.Doc, and undoes only local edits', async () => {
    const peers = await gather(2, {}, { type })
    const undo = new Y.UndoManager(textOf(peers[0]))
    const heard = collect(peers[0], 'state changed')
    const mirror = new Y.Doc()
    peers[0].shared.on('change', ({ update }) => Y.applyUpdate(mirror, update))
    textOf(peers[0]).insert(0, 'mine', { bold: true })
    await allRead(peers, 'mine')
    textOf(peers[1]).insert(4, ' theirs', {})
    await allRead(peers, 'mine theirs')
    undo.undo()
    await allRead(peers, ' theirs')
    assert.deepEqual([peers[1].shared.value(), mirror.getText('body').toString()], [{ body: ' theirs' }, ' theirs'])
    assert.deepEqual(heard.slice(0, 3), [true, false, true])
  })

  it('brings in an existing document, and keeps it through snapshots and restarts', async () => {
    const existing = new Y.Doc()
    existing.getText('body').insert(0, 'from before')
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    let writer = await join(undefined, options, { type })
    Y.applyUpdate(writer.shared.doc, Y.encodeStateAsUpdate(existing))
    for (const mark of '!?') {
      textOf(writer).insert(11, mark)
      await writer.stop()
      writer = await writer.app.collaborate('document', type, options)
    }
    await allRead([writer, await join(writer, options, { type })], 'from before?!')
  })

  it('works as a sub, whose observers see the rest of a transaction and may edit', async () => {
    const roots = await gather(2)
    const pages = await Promise.all(roots.map(root => root.sub('page', type)))
    const seen = []
    textOf(pages[1]).observe((_, { local }) => {
      if (!local) {
        seen.push(roots[1].shared.value())
        textOf(pages[1]).insert(4, ', read')
      }
    })
    roots[0].transact(() => {
      textOf(pages[0]).insert(0, 'page')
      roots[0].shared.insertAt(0, 'title')
    })
    await allRead(pages, 'page, read')
    assert.deepEqual(seen, ['title'])
  })

  it("reports a reader's edit, and does not share it", async () => {
    const keys = await PeerBase.keys.generate()
    const writer = await join(undefined, { keys }, { type })
    const reader = await join(writer, { keys: await readOnly(keys) }, { type })
    reader.shared.doc.getMap('scribbles').set('a', 1)
    assert.equal((await once(reader, 'error'))[0].name, 'ReadOnlyError')
    textOf(writer).insert(0, 'real')
    await allRead([reader], 'real')
    await reader.stop()
    assert.equal(writer.shared.doc.getMap('scribbles').size, 0)
  })

  it('keeps its document and its awareness as a writer is made a reader, a writer again, and removed', async () => {
    const team = await createTeam()
    const [ann, bob] = await Promise.all(['owner', 'write'].map(link => team.add(link, { type })))
    const peers = [ann.document, bob.document]
    const text = textOf(bob.document)
    const [annSees, bobSees] = peers.map(createAwareness)
    const errors = collect(bob.document, 'error')
    bobSees.setLocalStateField('name', 'Bob')
    text.insert(0, 'early')
    await allRead(peers, 'early')

    const reconnect = await isolate(bob)
    text.insert(5, ' late')
    await ann.document.rotateKeys(keep({ read: [bob] }))
    reconnect()
    await until(() => bob.heard.newKeys.length === 1 && annSees.getStates().get(bobSees.clientID)?.name === 'Bob')
    // Bob is told that ' late' was left behind.
    await until(() => errors.length === 1)
    text.insert(10, ' refused')
    await until(() => errors.length === 2)
    assert.equal(textOf(ann.document).toString(), 'early')

    // What follows in Yjs depends on all that this client wrote before.
    await ann.document.rotateKeys(keep({ write: [bob] }))
    await until(() => bob.heard.newKeys.length === 2)
    text.insert(18, ' again')
    await allRead(peers, 'early late refused again')

    await ann.document.rotateKeys(keep({}))
    await until(() => bob.heard.revocations === 1 && annSees.getStates().size === 1 && bobSees.getStates().size === 1)
    bobSees.setLocalStateField('name', 'Still Bob')
    text.insert(0, 'no')
    await until(() => errors.length === 3)
    assert.deepEqual(errors.map(({ name }) => name), ['EditsLeftError', 'ReadOnlyError', 'AccessRevokedError'])
  })

  it('reports each edit that an oversized update holds up, and sends them once that is deleted', async () => {
    const peers = await gather(2, {}, { type })
    const errors = collect(peers[0], 'error')
    const files = peers[0].shared.doc.getMap('files')
    files.set('huge', new Uint8Array(17_000_000))
    textOf(peers[0]).insert(0, 'held up')
    files.delete('huge')
    await allRead(peers, 'held up')
    await until(() => errors.length === 2)
    assert.deepEqual(errors.map(error => error.name), ['ChangeTooLargeError', 'ChangeTooLargeError'])
  })

  it('has a value for roots that were never asked for here', async () => {
    const [writer, remote] = await gather(2, {}, { type })
    const { doc } = writer.shared
    doc.getText('text').insert(0, 'a')
    doc.getArray('list').push([1])
    doc.getMap('map').set('key', 2)
    doc.getXmlFragment('xml').push([new Y.XmlElement('p')])
    await once(remote, 'state changed')
    assert.deepEqual(remote.shared.value(), { text: 'a', list: [1], map: { key: 2 }, xml: '<p></p>' })
  })

  it('sends an edit made while its sub was stopped along with the next one', async () => {
    const roots = await gather(2)
    const pages = await Promise.all(roots.map(root => root.sub('page', type)))
    await pages[0].stop()
    textOf(pages[0]).insert(0, 'late')
    assert.equal((await once(roots[0], 'error'))[0].name, 'StoppedError')
    textOf(await roots[0].sub('page')).insert(4, 'r')
    await allRead(pages, 'later')
  })
})
