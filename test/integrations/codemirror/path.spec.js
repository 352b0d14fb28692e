/* global PeerBase, app, board, collaborativeText, edit, manager, undo, view */
import assert from 'node:assert/strict'
import { keys } from 'peer-base'
import { openPage, startPeer } from '../../react/open-page.js'
import { addressesOf } from '../../support/apps.js'
import { describeInBrowser } from '../../support/browser.js'
import { isolate } from '../../support/team.js'
import { until } from '../../support/until.js'

const BOARD = { votes: 0, todo: [{ text: 'one two' }, { text: 'other' }], done: [] }
const PATH = ['todo', 0, 'text']

describeInBrowser('the CodeMirror binding on a string in a json document', browser => {
  // A page with `board` open and the editor `view` on the string at PATH, with its cursor after "one". And a Node peer.
  async function editWithPeer () {
    const secret = await keys.generate()
    const peer = await startPeer({ keys: secret, debouncePushMS: 1, initial: BOARD }, 'json')
    const page = await openPage(browser, peer)
    const id = await page.evaluate(async ([keyString, path]) => {
      window.board = await app.collaborate('document', 'json', { keys: await PeerBase.keys.uriDecode(keyString), debouncePushMS: 1, receiveTimeoutMS: 200 })
      await board.synced()
      window.view = edit(board, { doc: board.shared.get(path), binding: collaborativeText(board, { path, user: { name: 'Ada' } }) })
      view.focus()
      view.dispatch({ selection: { anchor: 3 } })
      return app.identity.id
    }, [keys.uriEncodeReadWrite(secret), PATH])
    return {
      peer,
      page,
      id,
      shows: (text, readOnly = false) => page.evaluate(([text, readOnly]) => window.until(() => view.state.doc.toString() === text && view.state.readOnly === readOnly), [text, readOnly]),
      peerHas: (path, text) => until(() => peer.shared.get(path) === text),
      cursor: () => [...peer.presence.get().values()].find(({ codemirror }) => codemirror?.name === 'Ada')?.codemirror
    }
  }

  it("merges two peers' typing, names its authors, and undoes only local edits", async () => {
    const { peer, page, id, shows, peerHas } = await editWithPeer()
    const reconnect = await isolate(peer)
    await page.keyboard.type('!?')
    peer.shared.splice(PATH, 0, 0, '😀 ')
    peer.shared.splice(PATH, 10, 0, '\r\nthree')
    peer.shared.splice(['todo', 1, 'text'], 0, 0, 'an')
    reconnect()
    await page.evaluate(address => window.dial(address), (await addressesOf(peer.app))[0])
    await shows('😀 one!? two\r\nthree')
    await page.keyboard.type('.')
    await peerHas(PATH, '😀 one!?. two\r\nthree')
    const other = peer.app.identity.id
    assert.deepEqual(peer.shared.authors(PATH).map(({ author, length }) => [author, length]), [[other, 3], [undefined, 3], [id, 3], [undefined, 4], [other, 7]])
    await page.evaluate(() => { while (undo(view)) { /* until no step is left */ } })
    await peerHas(PATH, '😀 one two\r\nthree')
    assert.equal(peer.shared.get(['todo', 1, 'text']), 'another')
  })

  it('follows the string through moves made here and elsewhere, while both type', async () => {
    const { peer, page, shows, peerHas } = await editWithPeer()
    await page.keyboard.type('a')
    await page.evaluate(() => {
      board.shared.move(['todo', 0], ['todo', 1])
      view.dispatch(view.state.replaceSelection('b'))
      board.transact(() => {
        board.shared.splice(['todo'], 0, 0, [{ text: 'first' }])
        view.dispatch(view.state.replaceSelection('c'))
        board.shared.splice(['todo', 0, 'text'], 0, 1, 'F')
      })
    })
    await peerHas(['todo', 2, 'text'], 'oneabc two')
    const typing = page.keyboard.type('defg')
    peer.shared.move(['todo', 2], ['done', 0])
    await typing
    await peerHas(['done', 0, 'text'], 'oneabcdefg two')

    // The patches of this batch give the moved card whole, with no splices.
    peer.transact(() => {
      peer.shared.splice(['done', 0, 'text'], 14, 0, '>')
      peer.shared.splice(['done', 0, 'text'], 0, 0, '<')
      peer.shared.move(['done', 0], ['todo', 0])
    })
    await shows('<oneabcdefg two>')
    await page.keyboard.type('h')
    await until(() => peer.shared.get(PATH).includes('h'))
    assert.deepEqual(peer.shared.value(), { votes: 0, todo: [{ text: '<oneabcdefgh two>' }, { text: 'First' }, { text: 'other' }], done: [] })
    await page.evaluate(() => { while (undo(view)) { /* until no step is left */ } })
    await peerHas(PATH, '<one two>')
  })

  it('shares its cursor with the path, and shows only the cursors in its own string', async () => {
    const { peer, page, shows, cursor } = await editWithPeer()
    const caret = page.locator('.cm-peer-cursor')
    const point = (path, name) => peer.presence.set({ codemirror: { path, name, anchor: peer.shared.positionAt(path, 4), head: peer.shared.positionAt(path, 4) } })
    const caretOf = async name => caret.filter({ hasText: name }).evaluate(element => view.posAtDOM(element))
    await until(cursor)
    assert.deepEqual([cursor().path, peer.shared.indexAt(PATH, cursor().head)], [PATH, 3])
    point(PATH, 'Bo')
    assert.equal(await caretOf('Bo'), 4)
    peer.shared.splice(PATH, 0, 0, 'oh, ')
    await shows('oh, one two')
    assert.equal(await caretOf('Bo'), 8)
    point(['todo', 1, 'text'], 'Bo')
    await caret.waitFor({ state: 'detached' })

    const moved = ['done', 0, 'text']
    peer.shared.move(['todo', 0], ['done', 0])
    point(moved, 'Cy')
    assert.equal(await caretOf('Cy'), 4)
    await until(() => cursor().path[0] === 'done')
    assert.deepEqual([cursor().path, peer.shared.indexAt(moved, cursor().head)], [moved, 7])
  })

  for (const compacts of [false, true]) {
    it(`is empty and read-only while the parent is removed, and goes on after an undo${compacts ? ' that follows a compaction' : ''}`, async () => {
      const { peer, page, shows, peerHas, cursor } = await editWithPeer()
      await page.keyboard.type('!')
      await peerHas(PATH, 'one! two')
      await until(cursor)
      const manager = peer.undoManager()
      peer.shared.remove(['todo', 0])
      await shows('', true)
      await page.keyboard.type('x')
      await page.evaluate(() => view.dispatch({ changes: { from: 0, insert: 'y' } }))
      await until(() => cursor() === undefined)
      await (compacts && peer.compact())
      manager.undo()
      await shows('one! two')
      await page.keyboard.press('End')
      await page.keyboard.type('.')
      await peerHas(PATH, 'one! two.')
      assert.equal(peer.shared.get(['todo', 1, 'text']), 'other')
    })
  }

  it('shows a string that is assigned in its place, and is locked while that is no string', async () => {
    const { peer, page, shows, peerHas } = await editWithPeer()
    peer.shared.set(PATH, 'one six')
    await shows('one six')
    await page.keyboard.type('!')
    await peerHas(PATH, 'one! six')
    peer.shared.set(PATH, 7)
    await shows('', true)
    await page.evaluate(() => board.shared.change(draft => { draft.todo[0] = { text: 'new' } }))
    await shows('new')
    await page.evaluate(path => {
      board.shared.set(path, 'now')
      view.dispatch({ changes: { from: 3, insert: '!' } })
    }, PATH)
    await peerHas(PATH, 'now!')
  })

  it("works with the collaboration's undo manager, across a move and a removal", async () => {
    const { page, shows, peerHas } = await editWithPeer()
    await page.evaluate(() => {
      window.manager = board.undoManager()
      for (const character of 'abc') {
        view.dispatch(view.state.replaceSelection(character))
      }
      board.transact(() => board.shared.move(['todo', 0], ['done', 0]))
      board.transact(() => board.shared.remove(['done', 0]))
    })
    await shows('', true)
    await page.evaluate(() => manager.undo())
    await shows('oneabc two')
    await page.evaluate(() => [manager.undo(), manager.undo()])
    await shows('one two')
    await page.evaluate(() => manager.redo())
    await shows('oneabc two')
    await peerHas(PATH, 'oneabc two')
  })

  it('does not read the whole string for an edit in it or beside it, and leaves no listener', async () => {
    const page = await openPage(browser)
    assert.deepEqual(await page.evaluate(async ([initial, path]) => {
      const board = await app.collaborate('document', 'json', { initial })
      const { shared } = board
      const view = await edit(board, { doc: 'stale', binding: collaborativeText(board, { path }) })
      const { get } = shared
      let reads = 0
      shared.get = path => ++reads && get(path)
      view.dispatch({ changes: { from: 0, insert: 'b' } })
      shared.splice(path, 0, 0, 'a')
      shared.splice(['todo', 1, 'text'], 0, 0, 'an')
      shared.inc(['votes'])
      await window.scheduler.yield()
      view.destroy()
      return [view.state.doc.toString(), get(path), reads, shared.eventNames()]
    }, [BOARD, PATH]), ['abone two', 'abone two', 0, []])
  })

  it('goes on following the string after a rotation has dropped its late edits', async () => {
    const { peer, page, id, shows, peerHas } = await editWithPeer()
    await page.keyboard.type('!')
    await peerHas(PATH, 'one! two')
    const reconnect = await isolate(peer)
    await page.keyboard.type('late')
    await peer.rotateKeys({ keep: { [id]: 'read' } })
    reconnect()
    await page.evaluate(address => window.dial(address), (await addressesOf(peer.app))[0])
    await shows('one! two', true)
    await until(() => page.errors.length > 0)
    assert.deepEqual(page.errors.splice(0).map(text => text.includes('EditsLeftError')), [true])

    peer.shared.move(['todo', 0], ['done', 0])
    await peer.rotateKeys({ keep: { [id]: 'write' } })
    await page.evaluate(() => window.until(() => !view.state.readOnly && board.shared.get(['done', 0])))
    await page.keyboard.type('?')
    assert.deepEqual(await page.evaluate(() => board.shared.value()), { votes: 0, todo: [{ text: 'other' }], done: [{ text: 'one!? two' }] })
  })

  it('refuses a path that leads to no string, and says why', async () => {
    const page = await openPage(browser)
    const errors = await page.evaluate(async initial => {
      const board = await app.collaborate('document', 'json', { initial })
      const text = await board.sub('notes', 'text')
      return [[board, ['todo', 2, 'text']], [board, ['votes']], [board, []], [board, 'todo.0.text'], [board], [text, ['text']]].map(([collaboration, path]) => {
        try {
          return collaborativeText(collaboration, { path }) && 'accepted'
        } catch ({ name, message }) {
          return `${name}: ${message}`
        }
      })
    }, BOARD)
    ;[
      /nothing at value.todo\[2\]: value.todo is an array of length 2/, /value.votes must be a string.*is a number/, /value must be a string.*is an object/,
      /path must be an array/, /"json" and the option path/, /"json" and the option path/
    ].forEach((expected, index) => assert.match(errors[index], new RegExp(`^InvalidArgumentError: .*${expected.source}`)))
  })
})
