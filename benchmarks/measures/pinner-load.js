// One app on one connection writes every collaboration. It stores nothing, to leave the disk to the pinner.
import PeerBase from 'peer-base'
import { startApp, whenConnected } from '../contenders/apps.js'

const OPENED_AT_ONCE = 100

let app, keys
const active = []

function edit (collaboration) {
  collaboration.shared.insertAt(0, 'A line of text\n')
  return collaboration.replication.whenPinned()
}

async function create (prefix, count, then) {
  let next = 0
  await Promise.all(Array.from({ length: OPENED_AT_ONCE }, async () => {
    while (next < count) {
      const collaboration = await app.collaborate(`${prefix} ${next++}`, 'text', { keys, storeStrategyName: 'memory' })
      await edit(collaboration)
      await then(collaboration)
    }
  }))
}

export async function connect (addresses) {
  keys = await PeerBase.keys.generate()
  app = await startApp(false, addresses)
  await whenConnected(app)
}

export function createIdle (count) {
  return create('idle', count, collaboration => collaboration.stop())
}

export function createActive (count) {
  return create('active', count, collaboration => active.push(collaboration))
}

// Each writes again once its last edit is on the pinner's disk, so every edit is a record of its own.
export async function editActive (edits) {
  await Promise.all(active.map(async collaboration => {
    for (let done = 0; done < edits; done++) {
      await edit(collaboration)
    }
  }))
}
