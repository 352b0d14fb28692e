import PeerBase from 'peer-base'
import { APP_NAME, whenConnected } from '../apps.js'

const addressOf = port => `/ip4/127.0.0.1/tcp/${port}/ws`

export async function serve (port, repo) {
  const pinner = PeerBase.createPinner(APP_NAME, { ipfs: { repo, swarm: addressOf(port) } })
  await pinner.start()
  const { addresses } = await pinner.ipfs.id()
  return Number(/\/tcp\/(\d+)/.exec(addresses[0])[1])
}

// An app that listens on nothing, as in a browser. Without a port it is offline.
export async function startBrowserApp (port, repo = false) {
  const app = PeerBase(APP_NAME, { ipfs: { repo, swarm: [], bootstrap: port && addressOf(port) } })
  await app.start()
  return app
}

// The first start of an app loads Helia, which the other contenders' imports have no counterpart to.
export async function preload () {
  await (await startBrowserApp()).stop()
}

function documentOf (collaboration) {
  const { shared, presence, replication } = collaboration
  return {
    synced: () => collaboration.synced(),
    people () {
      const pinners = replication.pinnerPeers()
      return [...collaboration.peers()].filter(peer => !pinners.has(peer)).length
    },
    append: text => shared.insertAt(shared.length, text),
    length: () => shared.length,
    value: () => shared.value(),
    onChange: listener => collaboration.on('state changed', listener),
    moveCursor: cursor => presence.set({ cursor }),
    onCursor: listener => presence.on('change', (states, peer) => listener(states.get(peer)?.cursor))
  }
}

export async function startClient (port, keyString) {
  const [app, keys] = await Promise.all([startBrowserApp(port), PeerBase.keys.uriDecode(keyString)])
  return {
    connected: () => whenConnected(app),
    open: async name => documentOf(await app.collaborate(name, 'text', { keys, debouncePushMS: 0 }))
  }
}
