import assert from 'node:assert/strict'
import { join } from 'node:path'
import PeerBase from 'peer-base'
import { Random } from '../simulator/random.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { startProcess } from '../support/process.js'
import { scaled } from '../support/scale.js'
import { until } from '../support/until.js'

const PROCESSES = scaled(2, 5)
const PEERS_EACH = scaled(2, 6)
// How many processes are killed together in each round.
const ROUNDS = scaled([1], [1, 2])
const PAUSE_MS = scaled(200, 6000)

// These five run in the peers' processes. An edit is one word, unlike any other, put between two words.

async function open (here, { repo, bootstrap, keys }) {
  const app = here.PeerBase('test', { ipfs: { repo, bootstrap } })
  const peer = { app, saved: [], errors: [] }
  app.on('error', error => peer.errors.push(error.stack))
  // Few deltas are kept, so that snapshots are taken and logs trimmed between the kills.
  peer.document = await app.collaborate('document', 'text', { keys: await here.PeerBase.keys.uriDecode(keys), maxDeltaRetention: 40 })
  const loaded = peer.document.shared.value()
  here.peers = [...here.peers ?? [], peer]
  // Peers come one by one, at the pace that the machine can take. They all share its cores.
  if (bootstrap.length > 0) {
    await peer.document.synced()
  }
  return { ...await app.ipfs.id(), loaded }
}

function startTyping (here, { label, pauseMS, fractions }) {
  const fraction = () => fractions[fractions.push(fractions.shift()) - 1]
  here.isTyping = true
  here.typing = Promise.all(here.peers.map(async ({ document, saved }, index) => {
    while (here.isTyping) {
      const word = `${label}.${index}.${saved.length}`
      const text = document.shared.value()
      document.shared.insertAt(text.lastIndexOf(' ', fraction() * text.length) + 1, `${word} `)
      await document.save()
      saved.push(word)
      await new Promise(resolve => setTimeout(resolve, fraction() * pauseMS))
    }
  }))
}

async function meet ({ peers, until }, members) {
  await until(() => peers.every(({ document }) => document.peers().size === members), 300_000)
}

async function saveMore ({ peers, until }) {
  const counts = peers.map(({ saved }) => saved.length)
  await until(() => peers.every(({ saved }, index) => saved.length >= counts[index] + 2))
}

function look ({ peers }) {
  return peers.map(({ document, saved, errors }) => ({ saved, errors, text: document.shared.value(), members: [...document.peers()].sort() }))
}

describe('a swarm of real peers', () => {
  it(`converges with every saved edit when ${PROCESSES * PEERS_EACH} peers in ${PROCESSES} processes type, and some are killed and restarted, at scale`, async function () {
    this.timeout(900_000)
    const seed = process.env.SEED ?? String(Date.now())
    try {
      await runSwarm(new Random(seed))
    } catch (error) {
      error.message += `\nSEED=${seed} repeats the choices, though not the timing`
      throw error
    }
  })
})

async function runSwarm (random) {
  const keys = PeerBase.keys.uriEncode(await PeerBase.keys.generate())
  const directory = await temporaryDirectory()
  const hosts = Array.from({ length: PROCESSES }, (_, host) => ({
    peers: Array.from({ length: PEERS_EACH }, (_, peer) => ({ repo: join(directory, `${host}-${peer}`), saved: new Set() }))
  }))
  const peers = hosts.flatMap(host => host.peers)
  const missingFrom = (text, words) => {
    const present = new Set(text.split(' '))
    return [...words].filter(word => !present.has(word))
  }
  let runs = 0

  async function start (host) {
    host.child = startProcess()
    for (const peer of host.peers) {
      const bootstrap = random.shuffle(peers.flatMap(other => other.address ?? [])).slice(0, 2)
      const { id, addresses, loaded } = await host.child.run(open, { repo: peer.repo, bootstrap, keys })
      assert.equal(id, peer.id ?? id)
      // Another peer could cover up a loss, so each must have its own edits before it has synced.
      assert.deepEqual(missingFrom(loaded, peer.saved), [], 'saved edits are not in the repo')
      Object.assign(peer, { id, address: addresses[0] })
    }
  }

  const type = host => host.child.run(startTyping, { label: runs++, pauseMS: PAUSE_MS, fractions: Array.from({ length: 101 }, () => random.fraction()) })

  async function inspect (host) {
    const views = await host.child.run(look)
    views.forEach(({ saved }, index) => saved.forEach(word => host.peers[index].saved.add(word)))
    assert.deepEqual(views.flatMap(view => view.errors), [])
    return views
  }

  async function kill (host) {
    await inspect(host)
    await host.child.kill()
    assert.equal(host.child.stderr, '')
    host.peers.forEach(peer => { peer.address = undefined })
  }

  const everywhere = (task, input) => Promise.all(hosts.map(host => host.child.run(task, input)))

  for (const host of hosts) {
    await start(host)
  }
  await everywhere(meet, peers.length)
  await Promise.all(hosts.map(type))
  await everywhere(saveMore)
  for (const count of ROUNDS) {
    const victims = random.shuffle(hosts).slice(0, count)
    await Promise.all(victims.map(kill))
    await Promise.all(victims.map(host => start(host).then(() => type(host))))
    await everywhere(meet, peers.length)
    await everywhere(saveMore)
  }
  await everywhere(async here => {
    here.isTyping = false
    await here.typing
  })

  await Promise.all(hosts.map(inspect))
  const saved = peers.flatMap(peer => [...peer.saved])
  const ids = peers.map(peer => peer.id).sort()
  let views
  // An edit that was not yet reported saved may have survived too, and still be on its way.
  await until(async () => {
    views = (await Promise.all(hosts.map(inspect))).flat()
    return views.every(({ text, members }) => text === views[0].text && String(members) === String(ids))
  })
  const words = views[0].text.split(' ')
  assert.deepEqual(missingFrom(views[0].text, saved), [])
  assert.equal(new Set(words).size, words.length)
  assert.deepEqual(hosts.map(host => host.child.stderr).filter(Boolean), [])
}
