import assert from 'node:assert/strict'
import { describeInBrowser } from '../support/browser.js'
import { openTab } from './tabs.js'

describeInBrowser("in a browser whose streams have no iterator, like Safari's", ({ newProfile }) => {
  it('attachments and backups can be iterated, left early, and given as streams', async () => {
    const profile = await newProfile()
    await profile.addInitScript(() => {
      delete ReadableStream.prototype[Symbol.asyncIterator]
      delete ReadableStream.prototype.values
    })
    const tab = await openTab(profile)
    assert.deepEqual(await tab.run(async doc => {
      const read = async stream => new Blob(await Array.fromAsync(stream))
      const text = 'abc'.repeat(500_000)
      const reference = await doc.attachments.add(new Blob([text]).stream())
      const isWhole = await (await read(doc.attachments.get(reference))).text() === text
      const backup = await read(doc.export())
      if (!isWhole) {
        return { isWhole }
      }
      await doc.import(backup.stream())

      const frame = document.body.appendChild(document.createElement('iframe')).contentWindow
      const fromFrame = await doc.attachments.add(new frame.ReadableStream({ start: controller => [controller.enqueue(Uint8Array.of(1, 2)), controller.close()] }))

      const left = doc.attachments.get(reference)
      const chunks = left[Symbol.asyncIterator]()
      await chunks.next()
      await chunks.return()
      const isCancelled = (await left.getReader().read()).done

      const aborter = new AbortController()
      const aborted = doc.attachments.get(reference, { signal: aborter.signal })
      aborter.abort()
      const failure = await read(aborted).catch(error => error.name)
      return { isWhole, hasBackup: backup.size > text.length, fromFrame: fromFrame.size, isCancelled, failure }
    }), { isWhole: true, hasBackup: true, fromFrame: 2, isCancelled: true, failure: 'AbortError' })
  })
})
