import PeerBase from 'peer-base'

export const APP_NAME = 'bench'

// An app with the default store, listening on loopback.
export async function startApp (repo, bootstrap) {
  const app = PeerBase(APP_NAME, { ipfs: { repo, bootstrap } })
  await app.start()
  return app
}

export async function newKeyString () {
  return PeerBase.keys.uriEncode(await PeerBase.keys.generate())
}

export async function whenConnected (app) {
  if (app.ipfs.libp2p.getPeers().length === 0) {
    await new Promise(resolve => app.once('peer connected', resolve))
  }
}
