// Parts of one long test of two profiles, which share its pages because loading them costs more than any step.
import assert from 'node:assert/strict'
import { keys } from 'peer-base'
import { until } from '../support/until.js'
import { button, confirm, field, go, nameOf, padsShow, padText, shows, type } from './controls.js'

// One pixel.
export const PNG = Buffer.from('iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==', 'base64')

const showsImages = (page, count) => page.waitForFunction(count => [...document.images].filter(image => image.naturalWidth === 1).length === count, count)

// `a` wrote 'Hello', and `b` the rest of `text`.
export async function undoInPad (a, b, text) {
  await field(a, 'Pad').press('ControlOrMeta+z')
  await padsShow([a, b], text.slice('Hello'.length))
  assert.equal(await button(a, 'Undo').isDisabled(), true)
  await button(a, 'Redo').click()
  await padsShow([a, b], text)
}

// Starts on an empty board, and leaves one image on it and two unused.
export async function addImages (a, b) {
  await a.locator('input[type=file]').setInputFiles([{ name: 'dot.png', mimeType: 'image/png', buffer: PNG }, { name: 'drawing.svg', mimeType: 'image/svg+xml', buffer: PNG }])
  await a.getByText('drawing.svg: Only PNG').waitFor()
  await showsImages(b, 1)
  await b.locator('.board').evaluate((board, bytes) => {
    const data = new DataTransfer()
    data.items.add(new File([new Uint8Array(bytes)], 'dot.png', { type: 'image/png' }))
    board.dispatchEvent(new ClipboardEvent('paste', { clipboardData: data, bubbles: true }))
    board.dispatchEvent(new DragEvent('drop', { dataTransfer: data, bubbles: true }))
  }, [...PNG])
  await showsImages(a, 3)

  const urls = await a.evaluate(() => [...document.images].map(image => image.src))
  for (const left of [2, 1, 0]) {
    await button(a, 'Delete note').first().press('Enter')
    await showsImages(a, left)
  }
  await until(() => a.evaluate(async urls => (await Promise.allSettled(urls.map(url => fetch(url)))).every(({ status }) => status === 'rejected'), urls), 30_000)
  await showsImages(b, 0)
  await button(a, 'Undo').click()
  await showsImages(b, 1)
}

// `a` is the owner, the pad holds `text` and still does afterwards, and the board is as `addImages` left it.
export async function useHistory (a, b, text) {
  await go([b], 'History')
  await field(b, 'Checkpoint label').fill('First draft')
  await b.keyboard.press('Enter')
  await shows(b, 'First draft')
  await button(a, 'Delete note').click()
  await go([a], 'Pad')
  await type(a, 'Pad', ' and more')
  await go([a], 'History')
  await a.locator('.checkpoints li', { hasText: await nameOf(b) }).locator('time').waitFor()

  // The checkpoint alone keeps the third image.
  await confirm(a, 'Delete unused images')
  await shows(a, 'Deleted 2 unused images.')
  await button(a, 'View First draft').click()
  assert.equal(await a.getByRole('region', { name: 'Pad at this checkpoint' }).textContent(), text)
  await a.locator('.past .note').scrollIntoViewIfNeeded()
  await showsImages(a, 1)
  await button(a, 'Restore this text').click()
  await confirm(b, 'Remove', 'First draft')
  await shows(a, 'No checkpoints yet.')

  await go([a, b], 'Pad')
  await padsShow([a, b], text)
  await a.keyboard.press('ControlOrMeta+z')
  await padsShow([b], `${text} and more`)
  await a.keyboard.press('Control+y')
  await padsShow([b], text)
}

// Both show the rich text, and `guest` came by `link`.
export async function changeAccess (owner, guest, { link, text }) {
  const keysOf = page => keys.uriDecode(new URL(page.url()).hash)
  const row = owner.locator('.people li', { hasText: 'Grace' })
  assert.equal(owner.url(), link)
  await go([owner, guest], 'Share')
  await field(guest, 'Your name').pressSequentially('Grace')
  await row.getByText('Can edit · online').waitFor()
  assert.equal(await guest.locator('.people button').count(), 0)
  await guest.keyboard.press('Escape')
  // A reload, or a reopening of the workspace, would replace this element.
  const title = await field(guest, 'Workspace title').elementHandle()

  await button(owner, 'Make read-only Grace').click()
  await shows(guest, 'The owner has made you read-only.')
  await guest.locator('.ql-editor[contenteditable=false]', { hasText: 'Rich' }).waitFor()
  await owner.getByText('the old ones no longer work for new people').waitFor()
  assert.notEqual(owner.url(), link)
  assert.deepEqual([owner.url(), guest.url()], [await field(owner, 'Edit link').inputValue(), await field(owner, 'Read-only link').inputValue()])
  assert.equal((await keysOf(owner)).owner, undefined)

  await go([guest], 'Pad')
  await guest.locator('.cm-content[aria-readonly=true]').waitFor()
  await button(owner, 'Let edit Grace').click()
  await guest.locator('.cm-content:not([aria-readonly])').waitFor()
  await type(guest, 'Pad', '!')
  await until(async () => (await keysOf(guest)).write !== undefined && guest.url() === owner.url(), 30_000)

  // The owner is still the owner at the new link, and knows the name of someone who is away.
  await shows(guest, 'Pinned')
  await guest.context().setOffline(true)
  await owner.reload()
  await go([owner], 'Pad')
  await padsShow([owner], `${text}!`)
  await go([owner], 'Share')
  await row.getByText('Can edit · away').waitFor()
  await confirm(owner, 'Remove', 'Grace')
  await owner.getByText('Grace has been removed').waitFor()
  await guest.context().setOffline(false)
  await shows(guest, 'You have no access.')
  await type(guest, 'Pad', 'no')
  assert.deepEqual([await padText(guest), await title.isEditable(), await guest.locator('main button').count()], [`${text}!`, false, 0])
  assert.notEqual(guest.url(), owner.url())
}
