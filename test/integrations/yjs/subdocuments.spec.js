import assert from 'node:assert/strict'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import 'peer-base/yjs'
import * as Y from 'yjs'
import { gather, join, readOnly } from '../../support/apps.js'
import { collect, until } from '../../support/until.js'

describe('a Yjs subdocument', () => {
  const type = 'yjs'
  const pagesOf = doc => doc.getMap('pages')
  const pageOf = (peer, ...keys) => keys.reduce((doc, key) => doc && pagesOf(doc).get(key), peer.shared.doc)
  const textOf = (peer, ...keys) => pageOf(peer, ...keys)?.getText().toString()
  const allRead = (peers, text, ...keys) => until(() => peers.every(peer => textOf(peer, ...keys) === text))

  function withText (text) {
    const doc = new Y.Doc()
    doc.getText().insert(0, text)
    return doc
  }

  it('is saved and synced, with those inside it, through snapshots, checkpoints and a rotation', async () => {
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    let writer = await join(undefined, options, { type })
    const filled = withText('before')
    pagesOf(filled).set('inner', withText('deep'))
    pagesOf(writer.shared.doc).set('filled', filled)
    pagesOf(writer.shared.doc).set('typed', new Y.Doc())
    for (const letter of 'cba') {
      pageOf(writer, 'typed').getText().insert(0, letter)
      await writer.stop()
      writer = await writer.app.collaborate('document', type, options)
    }
    const read = peer => [textOf(peer, 'typed'), textOf(peer, 'filled'), textOf(peer, 'filled', 'inner')]
    assert.deepEqual(read(writer), ['abc', 'before', 'deep'])
    const checkpoint = await writer.checkpoint()
    const late = await join(writer, { keys: await writer.rotateKeys({ keep: {} }) }, { type })
    await late.synced()
    assert.equal(late.shared.value().pages.typed, pageOf(late, 'typed'))
    assert.deepEqual(read(late), ['abc', 'before', 'deep'])
    pageOf(late, 'filled', 'inner').getText().insert(4, 'er')
    await allRead([writer], 'deeper', 'filled', 'inner')
    assert.equal((await writer.valueAt(checkpoint)).pages.typed.getText().toString(), 'abc')
  })

  it('loads when asked, and fires `state changed` but no `change`, whose updates are those of the root', async () => {
    const peers = await gather(2, {}, { type })
    pagesOf(peers[0].shared.doc).set('p', new Y.Doc())
    await allRead(peers, '', 'p')
    pageOf(peers[1], 'p').load()
    assert.equal(pageOf(peers[1], 'p').isLoaded, true)
    const heard = peers.flatMap(({ shared }) => [collect(shared, 'change'), collect(shared, 'state changed')])
    pageOf(peers[0], 'p').getText().insert(0, 'a')
    await allRead(peers, 'a', 'p')
    assert.deepEqual(heard, [[], [true], [], [false]])
  })

  it('keeps its content when its deletion is undone, when it is unloaded, and under a second key', async () => {
    const peers = await gather(2, {}, { type })
    const pages = pagesOf(peers[0].shared.doc)
    pages.set('p', withText('one'))
    pagesOf(pages.get('p')).set('inner', withText('deep'))
    const undo = new Y.UndoManager(pages)
    await allRead(peers, 'deep', 'p', 'inner')
    pages.delete('p')
    await allRead(peers, undefined, 'p')
    undo.undo()
    assert.deepEqual([textOf(peers[0], 'p'), textOf(peers[0], 'p', 'inner')], ['one', 'deep'])
    pages.get('p').getText().insert(3, ' two')
    pages.get('p').destroy()
    pages.get('p').getText().insert(7, ' three')
    pages.set('twin', new Y.Doc({ guid: pages.get('p').guid }))
    pages.get('twin').getText().insert(13, ' four')
    await allRead(peers, 'one two three four', 'p')
    await allRead(peers, 'one two three four', 'twin')
    await allRead(peers, 'deep', 'twin', 'inner')
  })

  it('and its root are still saved after the root has been destroyed', async () => {
    const options = { keys: await PeerBase.keys.generate() }
    const writer = await join(undefined, options, { type })
    pagesOf(writer.shared.doc).set('p', withText('a'))
    writer.shared.doc.destroy()
    writer.shared.doc.getText().insert(0, 'root')
    pageOf(writer, 'p').getText().insert(1, 'b')
    await writer.stop()
    const reopened = await writer.app.collaborate('document', type, options)
    assert.deepEqual([textOf(reopened), textOf(reopened, 'p')], ['root', 'ab'])
  })

  it("reports a reader's edit", async () => {
    const keys = await PeerBase.keys.generate()
    const writer = await join(undefined, { keys }, { type })
    const reader = await join(writer, { keys: await readOnly(keys) }, { type })
    pagesOf(writer.shared.doc).set('p', withText('real'))
    await allRead([reader], 'real', 'p')
    pageOf(reader, 'p').getText().insert(0, 'not ')
    assert.equal((await once(reader, 'error'))[0].name, 'ReadOnlyError')
    pagesOf(writer.shared.doc).delete('p')
    await allRead([reader], undefined, 'p')
  })
})
