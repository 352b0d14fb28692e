import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import PeerBase from 'peer-base'

export function median (values) {
  return [...values].sort((a, b) => a - b)[values.length >> 1]
}

export async function timed (work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

// An app with the default store, in a directory of its own.
export async function withApp (use, bootstrap) {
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

// One collaboration with keys, open and in sync in two apps, that pushes each change at once.
export async function withPair (type, settings, use) {
  const options = { keys: await PeerBase.keys.generate(), debouncePushMS: 0, ...settings }
  return withApp(async first => withApp(async second => {
    const pair = await Promise.all([first, second].map(app => app.collaborate('pair', type, options)))
    await Promise.all(pair.map(collaboration => collaboration.synced()))
    return use(...pair)
  }, (await first.ipfs.id()).addresses))
}
