import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cp } from 'node:fs/promises'
import { join as joinPath } from 'node:path'
import { Worker } from 'node:worker_threads'
import { Level } from 'level'
import { createApp, join } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { startProcess } from '../support/process.js'

describe("a repo's lock", () => {
  let repo

  beforeEach(async () => {
    repo = await temporaryDirectory()
  })

  const startIn = other => other.run(({ PeerBase }, repo) => PeerBase('test', { ipfs: { repo } }).start(), repo)
  const copyRepo = async () => cp(repo, await temporaryDirectory(), { recursive: true })

  // Release 1.0 takes no lock but LevelDB's.
  const openLevelIn = other => other.run(async (here, path) => {
    here.level = new (await here.load('level')).Level(path)
    return here.level.open().then(() => 'open', ({ cause }) => cause.code)
  }, joinPath(repo, 'level'))

  async function startInWorker () {
    const worker = new Worker(`
      const { parentPort, workerData: { library, repo } } = require('node:worker_threads')
      import(library).then(({ default: PeerBase }) => PeerBase('test', { ipfs: { repo } }).start())
        .then(() => 'started', error => error.name).then(outcome => parentPort.postMessage(outcome))
    `, { eval: true, workerData: { library: import.meta.resolve('peer-base'), repo } })
    afterTest(() => worker.terminate())
    return (await once(worker, 'message'))[0]
  }

  it('holds against another process after a worker thread has tried the repo, and after its files have been copied', async () => {
    const other = startProcess()
    const holder = await join(undefined, {}, { repo })
    assert.equal(await startInWorker(), 'RepoLockedError')
    await assert.rejects(startIn(other), { name: 'RepoLockedError' })
    assert.equal(await openLevelIn(other), 'LEVEL_LOCKED')
    await copyRepo()
    await assert.rejects(startIn(other), { name: 'RepoLockedError' })
    holder.shared.insertAt(0, 'kept')
    await holder.app.stop()
    assert.equal((await join(undefined, {}, { repo })).shared.value(), 'kept')
  })

  it('holds against a process in another network namespace, as in a container that shares the volume', async function () {
    if (spawnSync('unshare', ['-r', '-n', '/usr/bin/flock', repo, 'true']).status !== 0) {
      // eslint-disable-next-line no-console
      console.log('    Containers are not tested, because this machine cannot make network namespaces, or has no flock')
      this.skip()
    }
    await createApp({ repo }).start()
    await copyRepo()
    await assert.rejects(startIn(startProcess({ execPath: 'unshare', execArgv: ['-r', '-n', process.execPath] })), { name: 'RepoLockedError' })
  })

  it("gives way to LevelDB's own lock, and acknowledges nothing while a process with only that lock has got in", async () => {
    const other = startProcess()
    assert.equal(await openLevelIn(other), 'open')
    await assert.rejects(createApp({ repo }).start(), { name: 'RepoLockedError' })
    await other.run(({ level }) => level.close())

    const holder = await join(undefined, { saveDebounceMS: 600_000 }, { repo })
    await copyRepo()
    assert.equal(await openLevelIn(other), 'open')
    holder.on('error', () => {}).shared.insertAt(0, 'kept')
    await assert.rejects(holder.save(), { name: 'StoreError' })
    await other.kill()
    await holder.save()
    await holder.app.stop()
    assert.equal((await join(undefined, {}, { repo })).shared.value(), 'kept')
  })

  it('ends with a holder that is killed, and leaves nothing that a copy trips on', async () => {
    const holder = startProcess()
    await startIn(holder)
    await assert.rejects(createApp({ repo }).start(), { name: 'RepoLockedError' })
    await holder.kill()
    await copyRepo()
    const level = new Level(joinPath(repo, 'level'))
    await level.open().then(() => level.close())
    await createApp({ repo }).start()
  })
})
