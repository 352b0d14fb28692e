import assert from 'node:assert/strict'
import { World } from './world.js'

const STEPS = 60
const SETTLE_LIMIT_MS = 300_000

// One random history: edits, loss, partitions, crashes, restarts and full disks. Then the faults end and
// nobody edits again. Throws unless all peers converge with every saved or pinned edit, and then fall silent.
export async function runChaos (seed, { maxPeers = 7 } = {}) {
  const world = new World(seed)
  const { random, time } = world
  Object.assign(world.options, { maxDelayMS: random.pick([5, 50, 400]), gossipLoss: random.pick([0, 0.1, 0.3]) })
  for (let count = random.integer(2, maxPeers); count > 0; count--) {
    await world.add(randomSetup(world))
  }
  const ledger = new Ledger()
  const actions = Object.values(createActions(world, ledger)).flatMap(([weight, act]) => Array(weight).fill(act))
  for (let step = 0; step < STEPS; step++) {
    await random.pick(actions)(random.pick(world.peers))
    await time.pass(random.pick([0, 10, 100, 500, 3000]) * random.fraction())
    for (const peer of members(world).filter(peer => peer.running)) {
      assert.ok(peer.collaboration.outboundConnectionCount() <= 6 + world.peers.filter(other => other.role === 'pinner').length)
    }
  }

  world.heal()
  world.options.gossipLoss = 0
  world.peers.forEach(peer => { peer.disk.full = false })
  await world.until(() => !world.peers.some(peer => peer.stopping))
  for (const peer of world.peers.filter(peer => !peer.running)) {
    await peer.start()
  }
  await settle(world)
  ledger.check(members(world)[0].shared.value())
  for (const peer of world.peers) {
    assert.deepEqual(peer.errors.filter(error => error.name !== 'StoreError'), [])
  }
  await checkEachAlone(world)
  return world
}

function members (world) {
  return world.peers.filter(peer => peer.role === 'writer' || peer.role === 'reader')
}

function randomSetup ({ random, peers }) {
  const role = peers.length < 2 ? 'writer' : random.pick(['writer', 'writer', 'writer', 'reader', 'pinner', 'bystander'])
  // Each peer dials one before it, so the peers form a tree.
  const dialable = peers.filter(peer => peer.node.address !== undefined)
  return {
    role,
    bootstrap: peers.length === 0 ? [] : [random.pick(dialable)],
    listens: peers.length === 0 || role === 'pinner' || random.chance(0.85),
    options: {
      maxDeltaRetention: random.pick([0, 3, 10, 1000]),
      deltaTrimTimeoutMS: random.pick([10, 1000]),
      idleTimeoutMS: random.pick([2000, 20_000]),
      debouncePushMS: random.pick([0, 200]),
      storeStrategyName: random.pick(['hybrid-ipfs-repo', 'ipfs-repo'])
    }
  }
}

// Each is [weight, action].
function createActions (world, ledger) {
  const { random } = world
  const slowPaths = new Map()
  world.options.delay = (from, to) => slowPaths.get(`${from} ${to}`)
  const whenUp = act => peer => peer.running && !peer.stopping ? act(peer) : undefined
  const whenWriting = act => whenUp(peer => peer.role === 'writer' ? act(peer) : undefined)
  return {
    insert: [12, whenWriting(peer => ledger.insert(peer, random.integer(0, peer.shared.length), random.integer(1, 3)))],
    remove: [4, whenWriting(peer => peer.shared.length > 0 && ledger.remove(peer, random.integer(0, peer.shared.length - 1)))],
    save: [3, whenWriting(peer => { ledger.saving(peer, peer.collaboration.save()) })],
    pin: [2, whenWriting(peer => { ledger.pinning(peer, peer.collaboration.replication.whenPinned()) })],
    crash: [2, whenUp(peer => peer.crash({ silently: random.chance(0.5) }))],
    stop: [1, whenUp(peer => {
      peer.stopping = true
      ledger.saving(peer, peer.stop().finally(() => { peer.stopping = false }))
    })],
    setClock: [2, peer => { peer.skewMS = random.pick([0, -3_600_000, 3_600_000]) }],
    slowDown: [1, peer => slowPaths.set(`${peer.id} ${random.pick(world.peers).id}`, random.integer(100, 1500))],
    restart: [8, peer => peer.running || peer.stopping ? undefined : peer.start()],
    partition: [1, () => world.partition(world.peers.filter(() => random.chance(0.5)), { silently: random.chance(0.5) })],
    heal: [2, () => world.heal()],
    cut: [1, whenUp(peer => random.pick(peer.node.connections)?.cut())],
    loseReplies: [1, whenUp(peer => random.pick(peer.node.connections)?.mute(peer.node))],
    fillOrFreeDisk: [1, peer => { peer.disk.full = !peer.disk.full }]
  }
}

// Waits for agreement on text and membership that lasts, with no traffic on any link.
async function settle (world) {
  const pinnersOf = node => new Set(node.connections.map(connection => connection.other(node)).filter(other => other.vault))
  const agree = () => members(world).every(({ shared, collaboration, node }, _, [first]) =>
    shared.value() === first.shared.value() && collaboration.peers().size - collaboration.replication.pinnerPeers().size === members(world).length &&
    collaboration.replication.isCurrentStatePersistedOnPinner() === pinnersOf(node).size)
  for (let waitedMS = 0; waitedMS < SETTLE_LIMIT_MS; waitedMS += 30_000) {
    const frames = world.frames.length
    await world.time.pass(30_000)
    if (agree() && world.frames.length === frames) {
      return
    }
  }
  const states = members(world).map(({ id, shared, collaboration }) => `${id} has ${shared.length} characters and knows ${[...collaboration.peers()].sort()}`)
  assert.fail(`${agree() ? 'The links never fell silent' : 'The peers did not converge'}:\n${states.join('\n')}`)
}

async function checkEachAlone (world) {
  const expected = members(world)[0].shared.value()
  world.peers.forEach(peer => peer.crash())
  for (const peer of members(world)) {
    await peer.start()
    assert.equal(peer.shared.value(), expected, `${peer.id} did not store the text`)
    peer.crash()
  }
}

// Every character is typed once, so the final text shows which edits survived.
class Ledger {
  #typed = 0
  #removed = new Set()
  #unsaved = new Map()
  #saved = []

  insert (peer, index, count) {
    const characters = Array.from({ length: count }, () => String.fromCharCode(0x4e00 + this.#typed++))
    peer.shared.insertAt(index, characters.join(''))
    this.#editsOf(peer).push(...characters.map(character => ({ character, present: true })))
  }

  remove (peer, index) {
    const character = peer.shared.value()[index]
    peer.shared.removeAt(index)
    this.#removed.add(character)
    this.#editsOf(peer).push({ character, present: false })
  }

  saving (peer, promise, allowedError = 'StoreError') {
    const edits = [...this.#editsOf(peer)]
    promise.then(() => this.#saved.push(...edits), error => assert.equal(error.name, allowedError))
  }

  pinning (peer, promise) {
    this.saving(peer, promise, 'StoppedError')
  }

  check (text) {
    assert.equal(new Set(text).size, text.length, 'a character appears twice')
    for (const { character, present } of this.#saved) {
      if (!present || !this.#removed.has(character)) {
        assert.equal(text.includes(character), present, 'a saved edit was lost')
      }
    }
  }

  #editsOf ({ node }) {
    return this.#unsaved.get(node) ?? this.#unsaved.set(node, []).get(node)
  }
}
