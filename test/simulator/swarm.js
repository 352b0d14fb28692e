import assert from 'node:assert/strict'
import { primitives } from '../../dist/keys/primitives.node.js'
import { World } from './world.js'

const TYPISTS = 5
const KEYSTROKES = 8

// Every peer checks the same signatures, which would otherwise be much of the run.
function rememberSignatures (verifier) {
  const check = verifier.isSignedByWriter.bind(verifier)
  const results = new Map()
  verifier.isSignedByWriter = (purpose, bytes, signature, writer) => {
    const key = Buffer.concat([signature, writer.signature, writer.publicKey, bytes]).toString('latin1')
    return results.get(key) ?? results.set(key, check(purpose, bytes, signature, writer)).get(key)
  }
}

// The same goes for their vouchers and cards. Returns the function that ends it.
function rememberIdentities () {
  const { verify } = primitives
  const results = new Map()
  primitives.verify = (...args) => {
    const key = Buffer.concat(args).toString('latin1')
    return results.get(key) ?? results.set(key, verify(...args)).get(key)
  }
  return () => { primitives.verify = verify }
}

// `size` peers meet through one hub and edit, while a fifth of them leave or crash and come back and the
// network splits and heals. Throws unless all converge, and returns what it measured.
export async function runSwarm (seed, size) {
  return swarm(seed, size).finally(rememberIdentities())
}

async function swarm (seed, size) {
  const world = new World(seed, { maxDelayMS: 50 })
  const { random, time } = world
  const peers = []
  rememberSignatures(world.keyrings.write.verifier)
  const saved = []
  let mostPushedTo = 0

  async function pass (durationMS) {
    await time.pass(durationMS)
    mostPushedTo = Math.max(mostPushedTo, ...peers.filter(peer => peer.running).map(peer => peer.collaboration.outboundConnectionCount()))
  }

  async function settle () {
    for (let waitedMS = 0; !peers.every(peer => peer.collaboration.peers().size === size && peer.shared.size === peers[0].shared.size); waitedMS += 5000) {
      assert.ok(waitedMS < 3_600_000, `seed ${seed}: ${size} peers did not converge`)
      Object.assign(world, { frames: [], reports: [] })
      await pass(5000)
    }
  }

  async function type (typists) {
    for (let count = 0; count < KEYSTROKES; count++) {
      typists.forEach(peer => peer.shared.add(`${peer.id} ${time.now}`))
      await pass(300)
    }
  }

  await world.add({ role: 'bystander' })
  while (peers.length < size) {
    peers.push(await world.add({ type: 'gset' }))
    await time.pass(20)
  }
  await settle()

  const churned = random.shuffle(peers).slice(0, Math.ceil(size / 5))
  for (const [index, peer] of churned.entries()) {
    const edit = `before ${peer.id} went`
    peer.shared.add(edit)
    await time.finish(peer.collaboration.save())
    saved.push(edit)
    await (random.chance(0.5) ? time.finish(peer.stop()) : peer.crash({ silently: random.chance(0.5) }))
    if (index === churned.length >> 1) {
      world.partition(peers.filter(() => random.chance(0.3)))
    }
    await pass(200)
  }
  await type(random.shuffle(peers.filter(peer => peer.running)).slice(0, TYPISTS))
  for (const peer of churned) {
    await peer.start()
    await pass(200)
  }
  world.heal()
  await settle()
  assert.ok(peers.every(peer => [...peer.shared.value()].join() === [...peers[0].shared.value()].join()), `seed ${seed}: the values differ`)
  assert.ok(saved.every(edit => peers[0].shared.has(edit)), `seed ${seed}: a saved edit was lost`)

  await pass(60_000)
  const typists = random.shuffle(peers).slice(0, TYPISTS)
  await type(typists)
  world.frames = []
  await type(typists)
  await pass(5000)
  const copies = world.frames.reduce((sum, { message }) => sum + (message.records?.length ?? 0), 0)
  await settle()

  await pass(60_000)
  const gossipBytes = () => peers.reduce((sum, peer) => sum + peer.node.gossipBytes, 0)
  const [before, frames] = [gossipBytes(), world.frames.length]
  await pass(300_000)
  assert.equal(world.frames.length, frames, `seed ${seed}: idle links carried something`)
  assert.deepEqual(peers.flatMap(peer => peer.errors), [])
  return { mostPushedTo, copiesPerRecord: copies / (TYPISTS * KEYSTROKES * (size - 1)), idleBytesPerSecond: (gossipBytes() - before) / size / 300 }
}
