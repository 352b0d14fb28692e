import assert from 'node:assert/strict'
import { World } from '../../simulator/world.js'
import { join } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { startProcess } from '../../support/process.js'

describe('an edit that nobody saves', () => {
  it('is on disk within half a second with default options, however steady the typing', async () => {
    for (const typedMS of [0, 2900, 10_000]) {
      const world = new World(1)
      const writer = await world.add()
      for (let waitedMS = 0; waitedMS <= typedMS; waitedMS += 50) {
        await world.time.pass(50)
        writer.shared.insertAt(0, 'x')
      }
      const { length } = writer.shared
      await world.time.pass(500)
      writer.crash()
      assert.equal((await writer.start()).shared.length, length)
    }
  })

  it('outlasts a process that is interrupted, exits or is killed half a second later', async () => {
    await Promise.all(['SIGINT', 'exit', 'SIGKILL'].map(async end => {
      const repo = await temporaryDirectory()
      await assert.rejects(startProcess().run(async ({ PeerBase }, { repo, end }) => {
        const document = await PeerBase('test', { ipfs: { repo } }).collaborate('document', 'text')
        document.shared.insertAt(0, end)
        // In steps, so that the time counts only while the process has a processor.
        for (let step = 0; step < 50; step++) {
          await new Promise(resolve => setTimeout(resolve, 10))
        }
        return end === 'exit' ? process.exit() : new Promise(() => process.kill(process.pid, end))
      }, { repo, end }), /The process ended/)
      assert.equal((await join(undefined, {}, { repo })).shared.value(), end)
    }))
  })
})
