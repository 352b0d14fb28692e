import assert from 'node:assert/strict'
import { Random } from './random.js'
import { World } from './world.js'

const STEPS = 60
const SETTLE_LIMIT_MS = 300_000

// One random history: edits, loss, partitions, crashes, restarts, full disks and rotations of the keys. Then the
// faults end and nobody edits again. Throws unless all who were kept converge with every saved or pinned edit of
// theirs, and then fall silent.
export async function runChaos (seed, { maxPeers = 7 } = {}) {
  // New keys decide which of two rotations stands, so they too must follow from the seed.
  const secrets = new Random(`secrets ${seed}`)
  crypto.getRandomValues = bytes => {
    bytes.set(secrets.bytes(bytes.length))
    return bytes
  }
  return runHistory(new World(seed), maxPeers).finally(() => delete crypto.getRandomValues)
}

async function runHistory (world, maxPeers) {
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
  for (const peer of world.peers.filter(peer => peer.collaboration?.access === 'none')) {
    assert.ok(peer.dropped, `${peer.id} was shut out, and no rotation had left it out`)
    ledger.checkUnseenBy(peer, members(world)[0])
  }
  for (const peer of world.peers) {
    assert.deepEqual(peer.errors.filter(error => error.name !== 'StoreError' && !(peer.isOwner && error.name === 'RotationLostError')), [])
  }
  await checkEachAlone(world)
  return world
}

function members (world) {
  return world.peers.filter(peer => (peer.role === 'writer' || peer.role === 'reader') && peer.collaboration.access !== 'none')
}

function randomSetup ({ random, peers }) {
  const role = peers.length < 2 ? 'writer' : random.pick(['writer', 'writer', 'writer', 'reader', 'pinner', 'bystander'])
  // Each peer dials one before it, so the peers form a tree.
  const dialable = peers.filter(peer => peer.node.address !== undefined)
  return {
    role,
    isOwner: peers.length < 2,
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
  const whenWriting = act => whenUp(peer => peer.role === 'writer' && !peer.collaboration.readOnly ? act(peer) : undefined)
  return {
    insert: [12, whenWriting(peer => ledger.insert(peer, random.integer(0, peer.shared.length), random.integer(1, 3)))],
    remove: [4, whenWriting(peer => peer.shared.length > 0 && ledger.remove(peer, random.integer(0, peer.shared.length - 1)))],
    save: [3, whenWriting(peer => { ledger.saving(peer, peer.collaboration.save()) })],
    pin: [2, whenWriting(peer => { ledger.pinning(peer, peer.collaboration.replication.whenPinned()) })],
    rotate: [1, () => whenUp(owner => rotate(world, owner))(random.pick(world.peers.filter(peer => peer.isOwner)))],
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

// Everyone keeps the access that they had, but now and then one is left out from then on.
function rotate ({ random, peers }, owner) {
  const people = peers.filter(peer => peer.collaboration !== undefined)
  const leaver = random.pick(people)
  leaver.dropped ||= !leaver.isOwner && random.chance(0.3)
  const keep = Object.fromEntries(people.filter(peer => !peer.dropped).map(peer => [peer.identity.identity.id, peer.access]))
  owner.collaboration.rotateKeys({ keep }).catch(error => assert.match(error.name, /^(RotationLost|Store|Stopped)Error$/, error.stack))
}

// Waits for agreement on text and membership that lasts, with no traffic on any link.
async function settle (world) {
  const pinnersOf = node => new Set(node.connections.map(connection => connection.other(node)).filter(other => other.vault))
  const agree = () => members(world).every(({ shared, collaboration, node }, _, [first]) =>
    shared.value() === first.shared.value() && collaboration.keys.read.equals(first.collaboration.keys.read) && collaboration.peers().size - collaboration.replication.pinnerPeers().size === members(world).length &&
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
  #keysOf = new Map()

  insert (peer, index, count) {
    const characters = Array.from({ length: count }, () => String.fromCharCode(0x4e00 + this.#typed++))
    peer.shared.insertAt(index, characters.join(''))
    characters.forEach(character => this.#keysOf.set(character, peer.collaboration.keys))
    this.#editsOf(peer).push(...characters.map(character => ({ peer, character, present: true })))
  }

  remove (peer, index) {
    const character = peer.shared.value()[index]
    peer.shared.removeAt(index)
    this.#removed.add(character)
    this.#editsOf(peer).push({ peer, character, present: false })
  }

  saving (peer, promise, allowedError = 'StoreError') {
    const edits = [...this.#editsOf(peer)]
    promise.then(() => this.#saved.push(...edits), error => assert.ok(error.name === allowedError || (peer.dropped && error.name === 'AccessRevokedError'), error.stack))
  }

  pinning (peer, promise) {
    this.saving(peer, promise, 'StoppedError')
  }

  check (text) {
    assert.equal(new Set(text).size, text.length, 'a character appears twice')
    for (const { character, present } of this.#saved.filter(({ peer }) => !peer.dropped)) {
      if (!present || !this.#removed.has(character)) {
        assert.equal(text.includes(character), present, 'a saved edit was lost')
      }
    }
  }

  checkUnseenBy (outsider, member) {
    const leaked = [...outsider.shared.value()].filter(character => this.#keysOf.get(character).read.equals(member.collaboration.keys.read))
    assert.deepEqual(leaked, [], `${outsider.id} has read what was written under keys that it was not given`)
  }

  #editsOf ({ node }) {
    return this.#unsaved.get(node) ?? this.#unsaved.set(node, []).get(node)
  }
}
