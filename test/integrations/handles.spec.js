/* global app, edit, until */
import assert from 'node:assert/strict'
import 'peer-base/automerge'
import { createAwareness } from 'peer-base/yjs'
import { openPage } from '../react/open-page.js'
import { startPinner } from '../support/apps.js'
import { describeInBrowser } from '../support/browser.js'
import { person } from '../support/people.js'
import { collect, until as untilHere } from '../support/until.js'

describe('the integrations, with two handles on one document', () => {
  async function handles (type) {
    const pinner = await startPinner()
    const ann = person(pinner)
    await ann.start()
    const first = await ann.create(type)
    await first.replication.whenPinned()
    return [first, await ann.open(first.id), await person(pinner).open(first.link('read'))]
  }

  it('share an Automerge document', async () => {
    const [first, second, far] = await handles('automerge')
    const changes = collect(second.shared, 'change')
    first.shared.change(doc => { doc.a = 1 })
    await first.stop()
    second.shared.change(doc => { doc.b = 2 })
    await untilHere(() => far.shared.value().a === 1 && far.shared.value().b === 2)
    assert.equal(changes.length, 2)
  })

  it('share a Yjs document, and keep the awareness of the handle that stays', async () => {
    const [first, second, far] = await handles('yjs')
    const [leaving, staying, watching] = [first, second, far].map(createAwareness)
    const names = () => [...watching.getStates().values()].flatMap(({ name }) => name ?? []).join()
    first.shared.doc.getText('body').insert(0, 'a')
    leaving.setLocalState({ name: 'first' })
    await untilHere(() => names() === 'first')
    await first.stop()
    second.shared.doc.getText('body').insert(1, 'b')
    staying.setLocalState({ name: 'second' })
    await untilHere(() => names() === 'second' && far.shared.doc.getText('body').toString() === 'ab')
  })

  it('let no read link change an Automerge document that the app can write', async () => {
    const [first] = await handles('automerge')
    const reader = await first.app.open(first.link('read'))
    assert.throws(() => reader.shared.change(doc => { doc.a = 1 }), { name: 'ReadOnlyError' })
  })

  it('make an awareness before the network has started', async () => {
    createAwareness(await person().create('yjs')).setLocalState({ name: 'Ann' })
  })
})

describeInBrowser('CodeMirror, with several handles on one document', browser => {
  it('keeps the editors alike, locks that of a read link, and goes on after one handle has stopped', async () => {
    const page = await openPage(browser)
    assert.deepEqual(await page.evaluate(async () => {
      await app.start()
      const first = await app.create('text')
      const views = [first, await app.open(first.id), await app.open(first.link('read'))].map(handle => edit(handle))
      const textOf = ({ state }) => state.doc.toString()
      const show = (text, shown) => until(() => String(shown.map(textOf)) === String(Array(shown.length).fill(text)))
      views[0].dispatch({ changes: { from: 0, insert: 'a' }, selection: { anchor: 1 } })
      await show('a', views)
      views[1].dispatch({ changes: { from: 1, insert: 'b' }, selection: { anchor: 2 } })
      await show('ab', views)
      const locked = views.map(({ state }) => state.readOnly)
      await first.stop()
      views[1].dispatch({ changes: { from: 2, insert: 'c' } })
      await show('abc', views.slice(1))
      return locked
    }), [false, false, true])
  })

  it('shares only the cursor of the editor that was used last', async () => {
    const page = await openPage(browser)
    assert.equal(await page.evaluate(async () => {
      await app.start()
      const first = await app.create('text')
      first.shared.insertAt(0, 'Hello')
      const views = [first, await app.open(first.id)].map(handle => edit(handle))
      let changes = 0
      // Editors that displace each other's cursor would never let the page go on.
      first.presence.on('change', () => ++changes === 100 && views.forEach(view => view.destroy()))
      views.forEach((view, anchor) => view.dispatch({ selection: { anchor } }))
      await until(() => changes > 0)
      return changes
    }), 1)
  })
})
