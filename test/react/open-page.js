import assert from 'node:assert/strict'
import { addressesOf, join } from '../support/apps.js'
import { afterTest } from '../support/cleanup.js'
import { servePage } from '../support/web.js'

// A Node peer with `document` open, which a page can dial.
export async function startPeer (options, type) {
  return join(undefined, options, { type, swarm: '/ip4/127.0.0.1/tcp/0/ws' })
}

// Loading costs more than any test, so a suite's tests take turns in one page. It closes with the browser.
const pages = new WeakMap()

async function load (browser) {
  const page = await (await browser.newProfile()).browser().newPage()
  page.errors = []
  page.on('pageerror', error => page.errors.push(error.message))
  page.on('console', message => message.type() === 'error' && page.errors.push(message.text()))
  await page.goto(await servePage(new URL('page.js', import.meta.url), { development: true }))
  return page
}

// Gives page.js, with React's development build and a new app that dials `peer` if that is given. An error
// in the page or its console fails the test, unless the test takes it out of `page.errors`.
export async function openPage (browser, peer) {
  const page = pages.get(browser) ?? await load(browser)
  pages.set(browser, page)
  await page.evaluate(bootstrap => window.start(bootstrap), peer && await addressesOf(peer.app))
  afterTest(async () => {
    await page.evaluate(() => window.finish())
    assert.deepEqual(page.errors.splice(0), [])
  })
  return page
}
