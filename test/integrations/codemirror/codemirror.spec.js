/* global Compartment, EditorState, PeerBase, app, collaborativeText, edit, text, undo, view */
import assert from 'node:assert/strict'
import { keys } from 'peer-base'
import { openPage, startPeer } from '../../react/open-page.js'
import { addressesOf } from '../../support/apps.js'
import { describeInBrowser } from '../../support/browser.js'
import { isolate } from '../../support/team.js'
import { until } from '../../support/until.js'

describeInBrowser('the CodeMirror binding', browser => {
  // A page with `text` open and the editor `view` on it, and a Node peer.
  async function editWithPeer (initial, { encode = keys.uriEncode } = {}) {
    const secret = await keys.generate()
    const peer = await startPeer({ keys: secret, debouncePushMS: 1 })
    peer.shared.insertAt(0, initial)
    const page = await openPage(browser, peer)
    await page.evaluate(async keyString => {
      window.text = await app.collaborate('document', 'text', { keys: await PeerBase.keys.uriDecode(keyString), debouncePushMS: 1, receiveTimeoutMS: 200 })
      await text.synced()
      window.view = edit(text, { user: { name: 'Ada', color: '#a00' } })
    }, encode(secret))
    const shows = value => page.evaluate(value => window.until(() => view.state.doc.toString() === value), value)
    return { peer, page, shows }
  }

  it('sends typing, shows a remote batch as one transaction, and undoes only local edits', async () => {
    const { peer, page, shows } = await editWithPeer('one\r\ntwo')
    await page.locator('.cm-content').focus()
    await page.keyboard.press('Control+End')
    await page.keyboard.type('!')
    await until(() => peer.shared.value() === 'one\r\ntwo!')
    peer.transact(() => {
      peer.shared.insertAt(0, '😀\r\n')
      peer.shared.splice(9, 1, 'T')
    })
    await shows('😀\r\none\r\nTwo!')
    assert.equal(await page.evaluate(() => view.edits), 2)
    await page.evaluate(() => {
      undo(view)
      undo(view)
      const clipboardData = new DataTransfer()
      clipboardData.setData('text/plain', '\r\nthree')
      view.contentDOM.dispatchEvent(new ClipboardEvent('paste', { clipboardData }))
    })
    await until(() => peer.shared.value() === '😀\r\none\r\nTwo\nthree')
  })

  it('keeps several editors and outside edits the same, from inside transactions and listeners too', async () => {
    const page = await openPage(browser)
    const seed = 1 + Date.now() % 2 ** 30
    assert.deepEqual(await page.evaluate(async seed => {
      const random = limit => (seed = seed * 48271 % (2 ** 31 - 1)) % limit
      const text = await app.collaborate('document', 'text')
      const { shared } = text
      shared.insertAt(0, 'the real text')
      let nested = 0
      const nest = () => { if (nested > 0 && random(2) === 0) { nested--; act() } }
      shared.on('change', nest)
      const views = [edit(text, { doc: 'the stale text' }), edit(text)]
      shared.on('state changed', nest)

      // Every inserted character is unique, so an echo or a lost edit shows.
      let next = 0x4e00
      let removing = false
      function act () {
        const view = views[random(3)]
        const length = view?.state.doc.length ?? shared.length
        const from = random(length + 1)
        const to = removing ? Math.min(length, from + random(4)) : from
        const insert = String.fromCharCode(next++) + ['', '', '\n', '\r\n'][random(4)]
        if (view === undefined) {
          shared.splice(from, to - from, insert)
        } else {
          view.dispatch({ changes: [{ from, to, insert }, ...random(4) === 0 ? [{ from: length, insert: String.fromCharCode(next++) }] : []] })
        }
      }
      for (let round = 0; round < 120; round++) {
        removing = round >= 50
        nested = random(3)
        if (random(3) === 0) {
          text.transact(() => { act(); act(); act() })
        } else {
          act()
        }
        nested = 0
        await window.scheduler.yield()
        const marks = shared.value().match(/[\u4e00-\u9fff]/g) ?? []
        if (views.some(view => view.state.doc.toString() !== shared.value()) || new Set(marks).size !== marks.length || (!removing && marks.length !== next - 0x4e00)) {
          return { round, texts: [shared.value(), ...views.map(view => view.state.doc.toString())] }
        }
      }
      views.forEach(view => view.destroy())
      return { listeners: shared.listenerCount('change') + text.presence.listenerCount('change') }
    }, seed), { listeners: 1 }, `seed ${seed}`)
  })

  it('does not read the whole text for an ordinary edit, and takes back one that is refused', async () => {
    const page = await openPage(browser)
    assert.deepEqual(await page.evaluate(async () => {
      const text = await app.collaborate('document', 'text')
      const view = await edit(text)
      const { value } = text.shared
      text.shared.value = () => { throw new Error('The whole text was read') }
      view.dispatch({ changes: { from: 0, insert: 'b' } })
      text.shared.insertAt(0, 'a')
      await window.scheduler.yield()
      text.shared.value = value
      await text.stop()
      await view.dispatch({ changes: { from: 0, insert: 'late' } })
      return [view.state.doc.toString(), value()]
    }), ['ab', 'ab'])
    await until(() => page.errors.length > 0)
    assert.match(page.errors.pop(), /refused an edit.*has been stopped/s)
  })

  it("shares its selection under one key, and leaves the app's alone", async () => {
    const { peer, page } = await editWithPeer('hello world')
    const state = () => [...peer.presence.get().values()][0]
    await page.evaluate(() => {
      text.presence.set({ page: 1 })
      view.dispatch({ selection: { anchor: 11, head: 6 } })
    })
    await until(() => state()?.codemirror)
    const { name, color, anchor, head } = state().codemirror
    assert.deepEqual([state().page, name, color, peer.shared.indexAt(anchor), peer.shared.indexAt(head)], [1, 'Ada', '#a00', 11, 6])
    await page.evaluate(() => text.presence.set({ page: 2 }))
    await until(() => state().page === 2 && state().codemirror)
    await page.evaluate(async () => {
      const slot = new Compartment()
      window.second = edit(text, { binding: slot.of(collaborativeText(text)) })
      await window.second.dispatch({ selection: { anchor: 1 } })
      view.destroy()
      window.second.dispatch({ effects: slot.reconfigure(collaborativeText(text, { user: { name: 'Renamed' } })) })
    })
    await until(() => state().codemirror?.name === 'Renamed')
    await page.evaluate(() => window.second.destroy())
    await until(() => state().codemirror === undefined)
    assert.deepEqual(state(), { page: 2 })
  })

  it("shows others' cursors through edits, and trusts nothing in them", async () => {
    const { peer, page, shows } = await editWithPeer('hello world')
    const [anchor, head] = [peer.shared.positionAt(6), peer.shared.positionAt(11, 'left')]
    const caret = page.locator('.cm-peer-cursor')
    const color = () => caret.evaluate(element => getComputedStyle(element).borderLeftColor)
    async function send (codemirror) {
      peer.presence.set({ codemirror })
      await (codemirror?.shown ? page.locator('.cm-peer-name', { hasText: codemirror.shown }).waitFor() : caret.waitFor({ state: 'detached' }))
    }
    await send({ anchor, head, name: 'Bo', color: 'rgb(0, 0, 200)', shown: 'Bo' })
    assert.equal(await color(), 'rgb(0, 0, 200)')
    peer.shared.insertAt(0, 'oh, ')
    await shows('oh, hello world')
    assert.equal(await page.locator('.cm-peer-selection').evaluate(element => element.firstChild.textContent), 'world')
    assert.equal(await caret.evaluate(element => view.posAtDOM(element)), 15)

    const name = '<b>bold</b>'
    await send({ anchor, head, name, color: 'red; display: none', shown: name })
    assert.deepEqual([await caret.locator('b').count(), await page.locator('.cm-peer-selection').isVisible()], [0, true])
    assert.notEqual(await color(), 'rgb(255, 0, 0)')
    for (const bad of [{ anchor: 'nonsense', head }, { anchor, head: 3 }, 'text', null]) {
      await send({ anchor, head, name: {}, color: 7, shown: 'Anonymous' })
      await send(bad)
    }
    await send({ anchor, head, shown: 'Anonymous' })
    await peer.stop()
    await caret.waitFor({ state: 'detached' })
  })

  it('is read-only with read-only keys', async () => {
    const { peer, page, shows } = await editWithPeer('fixed', { encode: keys.uriEncodeReadOnly })
    await page.locator('.cm-content[aria-readonly=true]').focus()
    await page.keyboard.type('x')
    await page.evaluate(() => view.dispatch({ changes: { from: 0, insert: 'y' } }))
    peer.shared.insertAt(5, '!')
    await shows('fixed!')
    assert.equal(await page.evaluate(() => view.edits), 1)
  })

  it('follows its access through rotations, and keeps the selection when late edits are dropped', async () => {
    const { peer, page, shows } = await editWithPeer('one two', { encode: keys.uriEncodeReadWrite })
    const id = await page.evaluate(() => app.identity.id)
    const isReadOnly = expected => page.evaluate(expected => window.until(() => view.state.readOnly === expected), expected)
    const append = insert => page.evaluate(insert => view.dispatch({ changes: { from: view.state.doc.length, insert } }), insert)

    const reconnect = await isolate(peer)
    await append(' late')
    await page.evaluate(() => view.dispatch({ selection: { anchor: 1, head: 3 } }))
    await peer.rotateKeys({ keep: { [id]: 'read' } })
    reconnect()
    await page.evaluate(address => window.dial(address), (await addressesOf(peer.app))[0])
    await isReadOnly(true)
    await append(' refused')
    await shows('one two')
    assert.deepEqual(await page.evaluate(() => [view.state.selection.main.anchor, view.state.selection.main.head]), [1, 3])
    await until(() => page.errors.length > 0)
    assert.deepEqual(page.errors.splice(0).map(text => text.includes('EditsLeftError')), [true])

    await peer.rotateKeys({ keep: { [id]: 'write' } })
    await isReadOnly(false)
    await append(' three')
    await until(() => peer.shared.value() === 'one two three')
    assert.equal(await page.evaluate(() => edit(text, { binding: [collaborativeText(text), EditorState.readOnly.of(true)] }).state.readOnly), true)

    await peer.rotateKeys({ keep: {} })
    await isReadOnly(true)
    await append(' refused')
    assert.equal(await page.evaluate(() => view.state.doc.toString()), 'one two three')
  })
})
