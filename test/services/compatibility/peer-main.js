// One member or pinner, of the release whose folder is the argument. It uses only the public API of the first
// release, so the same steps run on every release. It keeps the default repo, under the working directory.
import { createHash, randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { APP, defineTypes, TYPES } from '../../fixtures/contents.js'
import { bytesOf, CHUNK } from '../../support/blobs.js'
import { runTasks } from '../../support/process-tasks.js'
import { collect, until } from '../../support/until.js'

const { resolve } = createRequire(join(process.argv[2], 'package.json'))
const load = specifier => import(pathToFileURL(resolve(specifier)))
const { PeerBase } = await load('peer-base')
const hash = bytes => createHash('sha256').update(bytes).digest('hex')

const QUICK = { debouncePushMS: 0, debouncePushToPinnerMS: 0, receiveTimeoutMS: 200, maxDeltaRetention: 40, deltaTrimTimeoutMS: 10 }

const peer = {
  PeerBase,
  load,
  until,
  collect,
  bytesOf,
  errors: [],

  async start ({ isPinner, swarm = [], bootstrap, ...options }) {
    if (!isPinner) {
      await defineTypes(load)
    }
    peer.node = (isPinner ? PeerBase.createPinner : PeerBase)(APP, { ...options, ipfs: { swarm, bootstrap } })
    peer.node.on('error', error => peer.errors.push(`${error.name}: ${error.message}`))
    await peer.node.start()
    const { id, addresses } = await peer.node.ipfs.id()
    return { id, address: addresses[0], identity: peer.node.identity?.id }
  },

  async open (keyString) {
    peer.root = await peer.node.collaborate('everything', 'keyvalue', { ...QUICK, keys: await PeerBase.keys.uriDecode(keyString) })
    peer.subs = await Promise.all(Object.keys(TYPES).map(type => peer.root.sub(type, type)))
    peer.nested = await (await peer.root.sub('text')).sub('nested', 'gset')
  },

  // Makes the first or second edit of every type, with an attachment of several blocks and a checkpoint.
  async edit (step) {
    const { root, subs, nested } = peer
    const attachment = await root.attachments.add(randomBytes(2 * CHUNK + 1))
    root.transact(() => {
      subs.forEach(({ type, shared }) => TYPES[type][step](shared))
      nested.shared.add(step)
      root.shared.put(`file ${step}`, attachment)
    })
    await root.checkpoint(`Step ${step}`)
  },

  // Overwrites one value until the log shrinks, which only a snapshot can make it do. The snapshot takes several blocks.
  async makeSnapshot () {
    peer.root.shared.put('large', randomBytes(CHUNK + 1).toString('base64'))
    let previous = 0
    await until(async () => {
      const { length } = await bytesOf(peer.root.export())
      if (length < previous) {
        return true
      }
      previous = length
      for (let count = 0; count < 10; count++) {
        peer.root.shared.put('overwritten', randomBytes(4096).toString('base64'))
        await peer.root.save()
      }
      return false
    })
  },

  // What the log holds, as plain data. Long strings are hashed to keep a failure readable.
  state () {
    const { root, subs, nested } = peer
    const brief = value => typeof value === 'string' && value.length > 100 ? hash(value) : value
    return {
      root: Object.fromEntries(Object.entries(root.shared.value()).map(([key, value]) => [key, brief(value)])),
      types: Object.fromEntries(subs.map(({ type, shared }) => [type, (TYPES[type][3] ?? (value => value))(shared.value(), shared)])),
      nested: nested.shared.value(),
      authors: subs.find(({ type }) => type === 'text').shared.authors(),
      history: root.history(),
      attachments: root.attachments.list().toSorted(),
      readKeys: PeerBase.keys.uriEncodeReadOnly(root.keys)
    }
  },

  // What is stored beside the log: the hash of each attachment, and the text at each checkpoint.
  async blobs () {
    const { root } = peer
    const text = await root.sub('text')
    const references = Object.entries(root.shared.value()).filter(([key]) => key.startsWith('file '))
    return {
      files: Object.fromEntries(await Promise.all(references.map(async ([key, reference]) => [key, hash(await bytesOf(root.attachments.get(reference)))]))),
      texts: await Promise.all(root.history().map(checkpoint => text.valueAt(checkpoint)))
    }
  }
}

runTasks(peer)
