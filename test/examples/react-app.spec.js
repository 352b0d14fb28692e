import assert from 'node:assert/strict'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { keys } from 'peer-base'
import 'peer-base/yjs'
import { createApp } from '../support/apps.js'
import { describeInBrowser } from '../support/browser.js'
import { afterTest } from '../support/cleanup.js'
import { until } from '../support/until.js'
import { button, field, go, nameOf, padsShow, padText, shows, type } from './controls.js'
import { serveBuild, startExample } from './example-app.js'
import { addImages, changeAccess, PNG, undoInPad, useHistory } from './steps.js'

const MARKUP = '<img src=x onerror=alert(1)>'

describeInBrowser('the example app', ({ newProfile }) => {
  let dataDir, example, server, origin, link, ownerLink, workspaceKeys

  before(async () => {
    dataDir = await mkdtemp(join(tmpdir(), 'peer-base-'))
    example = await startExample({ DATA_DIR: dataDir })
    assert.ok(example.link, example.output)
    server = await serveBuild(join(dataDir, 'build'), example.pinner)
    origin = `http://127.0.0.1:${server.address().port}`
  })

  after(async () => {
    server?.close().closeAllConnections()
    await example?.stop()
    await rm(dataDir, { recursive: true, force: true })
  })

  beforeEach(async () => {
    workspaceKeys = await keys.generate()
    link = `${origin}/#${keys.uriEncodeReadWrite(workspaceKeys)}`
    ownerLink = `${origin}/#${keys.uriEncode(workspaceKeys)}`
  })

  // An uncaught error, or a request to anywhere but the app, fails the test.
  async function open (url, profile) {
    const page = await (profile ?? await newProfile()).newPage()
    const faults = []
    page.on('pageerror', error => faults.push(error.stack))
    page.on('request', request => request.url().replace(/^blob:/, '').startsWith(new URL(url).origin) || faults.push(request.url()))
    afterTest(() => assert.deepEqual(faults, []))
    await page.goto(url)
    return page
  }

  function openInNode () {
    return createApp({ name: 'workspace', swarm: [], bootstrap: example.pinner }).collaborate('workspace', 'keyvalue', { keys: workspaceKeys })
  }

  it('lets two tabs at the printed link edit together', async () => {
    const a = await open(example.link)
    const b = await open(example.link, a.context())
    await type(a, 'Pad', 'One')
    await padsShow([b], 'One')
    await type(b, 'Pad', ' two')
    await padsShow([a], 'One two')
  })

  it('shares every view between two profiles, until the owner removes one', async () => {
    const pages = [await open(ownerLink), await open(link)]
    const [a, b] = pages

    // The pad, with cursors
    await type(a, 'Pad', 'Hello')
    await padsShow([b], 'Hello')
    await type(b, 'Pad', ` ${MARKUP}`)
    await padsShow(pages, `Hello ${MARKUP}`)
    await a.locator('.cm-peer-cursor .cm-peer-name', { hasText: await nameOf(b) }).waitFor({ state: 'attached' })
    await b.locator('.cm-peer-cursor .cm-peer-name', { hasText: await nameOf(a) }).waitFor({ state: 'attached' })

    await undoInPad(a, b, `Hello ${MARKUP}`)

    // The graph
    await a.locator('.peer-graph line').first().waitFor({ state: 'attached' })
    await a.getByText(/[1-9].* kB received/).waitFor()

    // The board: text, votes, a drag, a move by keys, removal, and their undoing
    await go(pages, 'Board')
    await button(a, 'Add note').click()
    await field(a, 'Note text').fill(MARKUP)
    await until(async () => await field(b, 'Note text').inputValue() === MARKUP)
    await Promise.all(pages.map(page => button(page, 'Vote up').click()))
    await Promise.all(pages.map(page => shows(page, '2 votes')))
    const leftOf = async page => (await page.locator('.note').boundingBox()).x
    const start = await leftOf(b)
    await button(a, 'Move note').hover()
    await a.mouse.down()
    await a.mouse.move(500, 400, { steps: 3 })
    await b.locator('.drag-preview', { hasText: await nameOf(a) }).waitFor()
    assert.equal(await leftOf(b), start)
    await a.mouse.up()
    await b.locator('.drag-preview').waitFor({ state: 'detached' })
    await until(async () => await leftOf(b) > start + 200)
    const dropped = await leftOf(a)
    await a.keyboard.press('ControlOrMeta+z')
    await until(async () => await leftOf(b) === start)
    await button(a, 'Redo').click()
    await until(async () => await leftOf(b) === dropped)
    await button(b, 'Move note').press('ArrowLeft')
    await until(async () => await leftOf(a) < dropped)
    await button(b, 'Delete note').click()
    await shows(a, 'No notes yet.')
    await button(b, 'Undo').click()
    await shows(a, '2 votes')
    assert.equal(await field(a, 'Note text').inputValue(), MARKUP)
    await b.keyboard.press('ControlOrMeta+Shift+z')
    await shows(a, 'No notes yet.')

    await addImages(a, b)
    await useHistory(a, b, `Hello ${MARKUP}`)

    // The discussion: a reply goes under its topic, ahead of a later topic
    await go(pages, 'Discussion')
    for (const topic of ['First', 'Second']) {
      await field(a, 'Start a topic').fill(topic)
      await button(a, 'Post').click()
    }
    await shows(b, 'Second')
    await button(b, 'Reply').first().click()
    await field(b, 'Your reply').fill(MARKUP)
    await b.keyboard.press('Enter')
    await a.locator('.post[aria-level="2"]').waitFor()
    assert.deepEqual(await a.locator('.post p').allTextContents(), ['First', MARKUP, 'Second'])

    // The rich text, with formats and cursors
    await go(pages, 'Page')
    await type(a, 'Page', 'Rich')
    await field(b, 'Page').getByText('Rich').waitFor()
    await field(b, 'Page').press('ControlOrMeta+a')
    await b.keyboard.press('ControlOrMeta+b')
    await field(a, 'Page').locator('strong', { hasText: 'Rich' }).waitFor()
    await a.locator('.ql-cursor-name', { hasText: await nameOf(b) }).waitFor()

    await changeAccess(a, b, { link, text: `Hello ${MARKUP}` })
  })

  it('merges edits made offline, and tells the owner whose change of access lost', async () => {
    const pages = [await open(ownerLink), await open(ownerLink)]
    const [a, b] = pages
    await type(a, 'Pad', 'middle')
    await padsShow([b], 'middle')
    await b.context().setOffline(true)
    await shows(b, 'Offline')
    await type(a, 'Pad', 'start ', 'Home')
    await type(b, 'Pad', ' end')
    await shows(b, 'Not synced')
    assert.deepEqual([await padText(a), await padText(b)], ['start middle', 'middle end'])
    await b.context().setOffline(false)
    await padsShow(pages, 'start middle end')

    await go(pages, 'Share')
    await b.context().setOffline(true)
    await Promise.all(pages.map(async page => {
      await page.getByRole('button', { name: 'Make read-only' }).click()
      await page.getByText('is now read-only').waitFor()
    }))
    await b.context().setOffline(false)
    const count = async text => Promise.all(pages.map(page => page.getByText(text).count()))
    await until(async () => (await count('The owner has made you read-only.')).includes(1), 30_000)
    assert.deepEqual(await count('that change stands instead of yours'), await count('The owner has made you read-only.'))
  })

  it('keeps the data over a reload, with no pinner to get it from', async () => {
    const profile = await newProfile()
    await profile.routeWebSocket(/./, socket => socket.close())
    const page = await open(origin, profile)
    // A save takes a few milliseconds, so the page itself must watch for the label.
    await page.evaluate(() => new MutationObserver(() => { globalThis.wasSaving ||= document.body.textContent.includes('Saving…') })
      .observe(document.body, { subtree: true, childList: true, characterData: true }))
    await type(page, 'Pad', 'Kept')
    await page.waitForFunction(() => globalThis.wasSaving)
    await shows(page, 'Saved here')
    await page.reload()
    await padsShow([page], 'Kept')
    await shows(page, 'Offline')
    assert.equal((await keys.uriDecode(new URL(page.url()).hash)).owner, undefined)
    await button(page, 'Share').click()
    await page.getByText('Owner · online').waitFor()
  })

  it('loads from the pinner once the writer has gone, and refuses edits through a read-only link', async () => {
    const writer = await open(ownerLink)
    await go([writer], 'Board')
    await button(writer, 'Add note').click()
    await go([writer], 'Pad')
    await type(writer, 'Pad', 'Pinned text')
    await button(writer, 'Share').click()
    assert.equal(await field(writer, 'Edit link').inputValue(), link)
    const readOnlyLink = await field(writer, 'Read-only link').inputValue()
    await shows(writer, 'Pinned')
    await writer.context().close()

    const reader = await open(readOnlyLink)
    await padsShow([reader], 'Pinned text')
    await shows(reader, 'Read-only.')
    await field(reader, 'Pad').click()
    await reader.keyboard.type('no')
    assert.equal(await padText(reader), 'Pinned text')
    assert.equal(await field(reader, 'Workspace title').isEditable(), false)
    await go([reader], 'Board')
    assert.equal(await field(reader, 'Note text').isEditable(), false)
    assert.equal(await reader.locator('main button').count(), 0)
    await go([reader], 'Discussion')
    await shows(reader, 'No posts yet.')
    assert.equal(await reader.locator('main textarea').count(), 0)
    await go([reader], 'Page')
    assert.equal(await field(reader, 'Page').getAttribute('contenteditable'), 'false')
    await button(reader, 'Share').click()
    assert.equal(await field(reader, 'Read-only link').inputValue(), readOnlyLink)
    assert.equal(await field(reader, 'Edit link').count(), 0)
  })

  it('syncs with a Node peer, and copes with data of the wrong shape from it', async () => {
    const page = await open(link)
    const root = await openInNode()
    const pad = await root.sub('pad', 'text')
    pad.shared.insertAt(0, 'Node')
    await padsShow([page], 'Node')
    await type(page, 'Pad', ' and browser')
    await until(() => pad.shared.value() === 'Node and browser')

    const image = `${origin}/never-loaded.png`
    const [notes, rich] = await Promise.all([root.sub('notes', 'keyvalue'), root.sub('page', 'yjs')])
    const places = await notes.sub('places', 'keyvalue')
    root.shared.put('title', { not: 'text' })
    root.presence.set({ name: {}, color: `url(${image})` })
    notes.shared.put('odd', { text: [1], shade: 'red' })
    places.shared.put('odd', { x: 1e9, y: NaN })
    const body = rich.shared.doc.getText('body')
    body.applyDelta([{ insert: { image } }, { insert: 'link', attributes: { link: 'data:text/html,x', background: 'red' } }, { insert: '\n', attributes: { header: 99 } }])

    await go([page], 'Board')
    const [note, board] = [await page.locator('.note').boundingBox(), await page.locator('.board').boundingBox()]
    assert.ok(note.x + note.width <= board.x + board.width + 1)
    assert.doesNotMatch(await page.getByRole('img', { name: 'Someone', exact: true }).getAttribute('style'), /url/)
    const [svg, png] = await Promise.all([['<svg xmlns="http://www.w3.org/2000/svg"/>', 'image/svg+xml'], [PNG, 'image/png']].map(([content, type]) => root.attachments.add(new Blob([content], { type }))))
    const images = { svg, disguised: { ...svg, type: 'image/png' }, understated: { ...png, size: 1 }, broken: { ...png, cid: 'nonsense' } }
    Object.entries(images).forEach(([id, image]) => notes.shared.put(id, { text: id, image }))
    await page.getByText('This file is not an image.').waitFor()
    await until(async () => await page.getByText('This image could not be loaded.').count() === 2, 30_000)
    assert.deepEqual([await page.locator('.note').count(), await page.locator('.with-image').count(), await page.locator('.note img').count()], [5, 3, 0])
    await root.attachments.remove(png)
    notes.shared.put('understated', { text: 'gone', image: png })
    await page.getByText('This image has been deleted.').waitFor()
    await go([page], 'Page')
    await field(page, 'Page').getByText('link').waitFor()
    body.insertEmbed(0, { video: image })
    await until(async () => await field(page, 'Page').innerHTML() === '<p>\uFFFD\uFFFDlink</p>', 30_000)
    await type(page, 'Page', '!')
    await until(() => body.toString() === 'link!\n', 30_000)
  })

  it('explains a broken link, and offers a new workspace', async () => {
    const page = await open(link.slice(0, -10))
    await shows(page, 'This link is broken')
    await page.getByText('Its end is missing').waitFor()
    await button(page, 'Start a new workspace').click()
    await field(page, 'Pad').waitFor()
  })
})
