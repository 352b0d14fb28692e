import PeerBase from 'peer-base'
import { newKeyString, startApp, whenConnected } from '../apps.js'

async function openReplica (app, type, keyString) {
  const options = { keys: await PeerBase.keys.uriDecode(keyString), debouncePushMS: 0 }
  let collaboration = await app.collaborate('shared', type, options)
  return {
    synced: () => collaboration.synced(),
    onChange: listener => collaboration.on('state changed', listener),
    transact: change => collaboration.transact(change),
    insert: (index, text) => collaboration.shared.insertAt(index, text),
    length: () => collaboration.shared.length,
    put: (key, value) => collaboration.shared.put(key, value),
    get: key => collaboration.shared.get(key),
    value: () => collaboration.shared.value(),
    // Stopping takes the snapshot that is due, so that a newcomer never races with it.
    async settle () {
      await collaboration.stop()
      collaboration = await app.collaborate('shared', type, options)
    }
  }
}

export async function host (type, repo) {
  const [app, keyString] = await Promise.all([startApp(repo), newKeyString()])
  const { addresses } = await app.ipfs.id()
  return { invitation: { addresses, keyString }, replica: await openReplica(app, type, keyString) }
}

export async function connect (type, repo, { addresses, keyString }) {
  const app = await startApp(repo, addresses)
  await whenConnected(app)
  return () => openReplica(app, type, keyString)
}
