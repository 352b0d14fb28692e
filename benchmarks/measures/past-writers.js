// One client of a document in which each past writer has typed a letter.
import assert from 'node:assert/strict'
import { buffer } from 'node:stream/consumers'
import PeerBase from 'peer-base'
import { whenConnected } from '../contenders/apps.js'
import { startBrowserApp } from '../contenders/hosted/peer-base.js'
import { timed, until } from '../harness/timing.js'

let app, keys, document

const openIn = app => app.collaborate('old', 'text', { keys, debouncePushMS: 0 })

export async function connect (port, keyString, repo) {
  keys = await PeerBase.keys.uriDecode(keyString)
  app = await startBrowserApp(port, repo)
  await whenConnected(app)
}

// Each opening that edits is a new writer. Reopening one growing document would take quadratic time,
// so each writer edits an empty copy, and its backup is merged in before the pinner hears of the document.
export async function createWriters (writers) {
  const [scratch, merger] = await Promise.all([startBrowserApp(), startBrowserApp()])
  const merged = await openIn(merger)
  for (let n = 0; n < writers; n++) {
    const copy = await openIn(scratch)
    copy.shared.insertAt(0, 'a')
    await merged.import(await buffer(copy.export()))
    await copy.drop()
  }
  await merged.compact()

  document = await openIn(app)
  let pinned = {}
  document.replication.on('pinned', (_pinner, clock) => { pinned = clock })
  await document.import(await buffer(merged.export()))
  await document.replication.whenPinned()
  // The replica that compacted may count as one more.
  assert.ok(Object.keys(pinned).length >= writers, 'The pinner has too few writers')
  await document.stop()
}

// Resolves to the time that the opening took, before any syncing.
export async function link (length) {
  const openMS = await timed(async () => {
    document = await openIn(app)
    document.shared.value()
  })
  await document.synced()
  await until(() => document.replication.isCurrentStatePersistedOnPinner() > 0 && document.shared.length >= length)
  assert.equal(document.shared.value(), 'a'.repeat(length))
  return openMS
}

export function type () {
  document.shared.insertAt(0, 'a')
  return document.replication.whenPinned()
}

export function close () {
  return document.stop()
}
