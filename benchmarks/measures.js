import assert from 'node:assert/strict'
import { join } from 'node:path'
import { Level } from 'level'
import PeerBase from 'peer-base'
import { loadTrace } from '../test/support/traces.js'
import { median, timed, withApp, withPair } from './apps.js'
import { scaling } from './scaling.js'

async function storedSnapshotBytes (repo) {
  const level = new Level(join(repo, 'level'), { valueEncoding: 'view' })
  const entries = await level.iterator().all()
  await level.close()
  return entries.filter(([key]) => key.includes('/snapshot/')).reduce((sum, [, value]) => sum + value.length, 0)
}

// Each runs in a process of its own, checks its result, and resolves to its figures.
export const measures = {
  async 'peer-base' (traceName) {
    const { patches, endContent } = loadTrace(traceName)
    const keys = await PeerBase.keys.generate()
    return withApp(async (app, repo) => {
      const collaboration = await app.collaborate('trace', 'text', { keys })
      const replayMS = await timed(async () => {
        for (const [index, deleteCount, inserted] of patches) {
          collaboration.shared.splice(index, deleteCount, inserted)
        }
        await collaboration.save()
      })
      await app.stop()
      const savedBytes = await storedSnapshotBytes(repo)
      await app.start()
      let value
      const openMS = await timed(async () => { value = (await app.collaborate('trace', 'text', { keys })).shared.value() })
      assert.ok(value === endContent)
      return { replayMS, savedBytes, openMS }
    })
  },

  async loro (traceName) {
    const { LoroDoc } = await import('loro-crdt')
    const { patches, endContent } = loadTrace(traceName)
    const document = new LoroDoc()
    const text = document.getText('text')
    let saved, value
    const replayMS = await timed(() => {
      for (const [index, deleteCount, inserted] of patches) {
        text.splice(index, deleteCount, inserted)
        document.commit()
      }
      saved = document.export({ mode: 'snapshot' })
    })
    const openMS = await timed(() => { value = LoroDoc.fromSnapshot(saved).getText('text').toString() })
    assert.ok(value === endContent)
    return { replayMS, savedBytes: saved.length, openMS }
  },

  async latency () {
    return withPair('text', {}, async (writer, reader) => {
      const samples = []
      while (samples.length < 500) {
        samples.push(await timed(() => new Promise(resolve => {
          reader.once('state changed', resolve)
          writer.shared.insertAt(samples.length, 'x')
        })))
        await new Promise(resolve => setTimeout(resolve, 2))
      }
      assert.equal(reader.shared.value(), 'x'.repeat(500))
      return { medianMS: median(samples), p99MS: samples.sort((a, b) => a - b)[494] }
    })
  },

  scaling
}
