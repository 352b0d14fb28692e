import assert from 'node:assert/strict'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Level } from 'level'
import PeerBase from 'peer-base'
import { loadTrace } from '../test/support/traces.js'

export function median (values) {
  return [...values].sort((a, b) => a - b)[values.length >> 1]
}

async function timed (work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

/**
 * An app with keys and the default store, in a directory of its own.
 *
 * @param use
 * @param bootstrap
 */
async function withApp (use, bootstrap) {
  const repo = await mkdtemp(join(tmpdir(), 'peer-base-bench-'))
  const app = PeerBase('bench', { ipfs: { repo, bootstrap } })
  try {
    await app.start()
    return await use(app, repo)
  } finally {
    await app.stop()
    await rm(repo, { recursive: true })
  }
}

async function storedSnapshotBytes (repo) {
  const level = new Level(join(repo, 'level'), { valueEncoding: 'view' })
  const entries = await level.iterator().all()
  await level.close()
  return entries.filter(([key]) => key.includes('/snapshot/')).reduce((sum, [, value]) => sum + value.length, 0)
}

/** Each runs in a process of its own, checks its result, and resolves to its figures. */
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
    const options = { keys: await PeerBase.keys.generate(), debouncePushMS: 0 }
    return withApp(async first => withApp(async second => {
      const [writer, reader] = await Promise.all([first, second].map(app => app.collaborate('latency', 'text', options)))
      await Promise.all([writer.synced(), reader.synced()])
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
    }, (await first.ipfs.id()).addresses))
  }
}
