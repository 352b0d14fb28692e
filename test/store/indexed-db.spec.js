import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { openTab } from '../browser/tabs.js'
import { describeInBrowser } from '../support/browser.js'

describeInBrowser('a repo in IndexedDB', ({ newProfile }) => {
  const NEVER = { saveDebounceMS: 600_000 }
  const send = async (tab, method, parameters) => {
    tab.session ??= await tab.page.context().newCDPSession(tab.page)
    return tab.session.send(method, { origin: new URL(tab.page.url()).origin, ...parameters })
  }

  it('is filled again by each tab after a wipe, though another tab has written first', async () => {
    const profile = await newProfile()
    const [first, second] = [await openTab(profile, {}, NEVER), await openTab(profile, {}, NEVER)]
    await second.run(async doc => {
      globalThis.other = await doc.app.collaborate('other', 'text')
      globalThis.other.shared.insertAt(0, 'before ')
      await globalThis.other.save()
    })
    await send(first, 'Storage.clearDataForOrigin', { storageTypes: 'indexeddb' })
    await first.append('first')
    await first.run(doc => doc.save())
    await second.run(async () => {
      globalThis.other.shared.insertAt(7, 'and after')
      await globalThis.other.save()
    })
    await second.reload()
    assert.equal(await second.run(async doc => (await doc.app.collaborate('other', 'text')).shared.value()), 'before and after')
  })

  it('rejects a save that is over the quota, and keeps it when there is room', async () => {
    const profile = await newProfile()
    const scout = await openTab(await newProfile())
    const page = await profile.newPage()
    await page.goto(scout.page.url())
    // Chromium remembers how much room it has found, so the quota is set before the first write.
    const limiter = { page }
    await send(limiter, 'Storage.overrideQuotaForOrigin', { quotaSize: 200_000 })
    const tab = await openTab(profile, {}, NEVER)
    const text = randomBytes(400_000).toString('base64')
    await tab.run(doc => { doc.on('error', () => {}) })
    await tab.append(text)
    assert.match(await tab.run(doc => doc.save().catch(({ name, message, cause }) => `${name} ${cause.name} ${message}`)), /^StoreError QuotaExceededError/)
    await send(limiter, 'Storage.overrideQuotaForOrigin', {})
    await tab.run(doc => doc.save())
    await tab.reload()
    assert.ok(await tab.text() === text)
  })
})
