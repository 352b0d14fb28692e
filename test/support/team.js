import { keys as keyFunctions } from 'peer-base'
import { createApp, readOnly, startPinner } from './apps.js'
import { until } from './until.js'

export const QUICK = { debouncePushMS: 0, debouncePushToPinnerMS: 0, receiveTimeoutMS: 200 }

export async function readWrite (keys) {
  return keyFunctions.uriDecode(keyFunctions.uriEncodeReadWrite(keys))
}

// A pinner, and people who meet through it. Each is an app in memory, which keeps its repo through `stop` and `start`.
export async function createTeam (pinnerOptions) {
  const pinner = await startPinner(pinnerOptions)
  const owner = await keyFunctions.generate()
  const keys = { owner, write: await readWrite(owner), read: await readOnly(owner) }
  return {
    pinner,
    keys,
    // `link` is 'owner', 'write' or 'read' for the first keys, or any other keys.
    async add (link, { type = 'text', options, ...appOptions } = {}) {
      const person = { app: createApp({ bootstrap: pinner.address, ...appOptions }) }
      return Object.assign(person, {
        async open (given = link) {
          const document = await person.app.collaborate('document', type, { ...QUICK, ...options, keys: keys[given] ?? given })
          const heard = { newKeys: [], revocations: 0 }
          document.on('keys changed', next => heard.newKeys.push(next)).on('access revoked', () => heard.revocations++)
          return Object.assign(person, { document, heard, id: person.app.identity.id })
        },
        type: text => person.document.shared.insertAt(person.document.shared.length, text),
        text: () => person.document.shared.value(),
        pinned: () => person.document.replication.whenPinned(),
        leave: () => person.app.stop()
      }).open()
    }
  }
}

export function keep (access) {
  return { keep: Object.fromEntries(Object.entries(access).flatMap(([level, people]) => people.map(({ id }) => [id, level]))) }
}

export async function untilAllRead (people, text) {
  await until(() => people.every(person => person.text() === text))
}

// Lets an app reach nobody, until the function that it resolves to is called.
export async function isolate ({ app }) {
  const { libp2p } = app.ipfs
  const gater = libp2p.components.connectionGater
  const addresses = libp2p.getConnections().filter(({ direction }) => direction === 'outbound').map(({ remoteAddr }) => remoteAddr)
  let isCut = true
  gater.denyInboundEncryptedConnection = gater.denyOutboundEncryptedConnection = () => isCut
  await until(async () => {
    await Promise.all(libp2p.getPeers().map(peer => libp2p.hangUp(peer)))
    return libp2p.getConnections().length === 0
  })
  return () => {
    isCut = false
    // The app would dial again by itself, after a wait that has been growing meanwhile.
    addresses.forEach(address => libp2p.dial(address).catch(() => {}))
  }
}
