import assert from 'node:assert/strict'
import { afterTest } from '../support/cleanup.js'
import { until } from '../support/until.js'
import { servePage } from '../support/web.js'

export const entry = new URL('page.js', import.meta.url)

// Tabs share a repo only within one origin.
let site

// A tab with a `text` open as `doc`, which is public unless `options.keys` is a key string. An error that
// reaches its app or its page fails the test.
export async function openTab (profile, ipfs = {}, options = {}) {
  const page = await profile.newPage()
  const errors = []
  page.on('pageerror', error => errors.push(error)).on('console', message => message.text().startsWith('peer-base') && errors.push(message.text()))
  afterTest(() => assert.deepEqual(errors, []))
  const open = ipfs => page.evaluate(async ([ipfs, options]) => {
    const keys = options.keys && await globalThis.PeerBase.keys.uriDecode(options.keys)
    globalThis.doc = await globalThis.PeerBase('test', { ipfs }).collaborate('document', 'text', { ...options, keys })
    return (await globalThis.doc.app.ipfs.id()).id
  }, [ipfs, options])
  await page.goto(await (site ??= servePage(entry)))
  const tab = {
    page,
    id: await open(ipfs),
    // `task` is sent as source, and is given the collaboration.
    run: (task, input) => page.evaluate(`(${task})(doc, ${JSON.stringify(input)})`),
    identity: () => tab.run(doc => doc.app.identity.id),
    text: () => tab.run(doc => doc.shared.value()),
    append: text => tab.run((doc, text) => doc.shared.insertAt(doc.shared.length, text), text),
    has: text => until(async () => await tab.text() === text),
    async reload (network = ipfs) {
      await page.reload()
      tab.id = await open(network)
    }
  }
  return tab
}
