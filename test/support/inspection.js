import assert from 'node:assert/strict'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { readAppOptions } from '../../dist/app/options.js'
import { startNetwork } from '../../dist/network/start-network.js'
import { openRepo } from '../../dist/store/repo.js'
import { afterTest } from './cleanup.js'
import { until } from './until.js'

export async function readAllFiles (...directories) {
  const entries = await Promise.all(directories.map(directory => readdir(directory, { recursive: true, withFileTypes: true })))
  return Buffer.concat(await Promise.all(entries.flat().filter(entry => entry.isFile()).map(file => readFile(join(file.parentPath, file.name)))))
}

// A real node of the test app, connected to `bootstrap`, on which a test says what it likes.
export async function startBareNetwork (bootstrap) {
  const settings = readAppOptions('test', { ipfs: { repo: false, bootstrap } })
  const network = await startNetwork({ ...settings, ...await openRepo(settings.repo, assert.ifError), appName: 'test', report: assert.ifError })
  afterTest(() => network.stop())
  await until(() => network.peerAt(settings.bootstrap[0]))
  return network
}
