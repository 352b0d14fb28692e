import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { createApp, idOf, readOnly, startPinner, untilAllHave, visit } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { spareAddress } from '../../support/proxy.js'
import { createTeam, keep, untilAllRead } from '../../support/team.js'
import { collect, until } from '../../support/until.js'

// Nothing can pass for having come by the pinner's own slow pace.
const NEVER = { debouncePushToPinnerMS: 600_000 }

const othersOf = member => [...member.peers()].filter(peer => peer !== idOf(member.app) && !member.replication.pinnerPeers().has(peer))
const untilAllMet = members => until(() => members.every(member => othersOf(member).length === members.length - 1))
const circuitsOf = ({ app }) => app.ipfs.libp2p.getConnections().filter(({ direct }) => !direct)

async function startHubs (count) {
  if (count === 1) {
    return [await startPinner()]
  }
  const follow = await spareAddress()
  const follower = await startPinner({ follow })
  const leader = await startPinner({ swarm: follow, trust: idOf(follower) })
  await until(() => follower.status().following[0].upToDate)
  return [leader, follower]
}

describe('a room', () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  async function carryEverything (count) {
    const hubs = await startHubs(count)
    const members = await Promise.all(Array.from({ length: 8 }, (_, index) => visit(hubs[index % count], { keys, ...NEVER })))
    await untilAllMet(members)
    const [ann, bob] = members
    const heard = await Promise.all(members.map(async member => collect(await member.gossip('chat'), 'message')))
    for (const word of ['one', ' two', ' three']) {
      ann.shared.insertAt(ann.shared.length, word)
      await untilAllHave(members, ann.shared.value())
    }
    const chat = await bob.gossip('chat')
    const sent = Array.from({ length: 100 }, (_, number) => [number, idOf(bob.app)])
    sent.forEach(([number]) => chat.broadcast(number))
    await until(() => heard.every((messages, index) => index === 1 || messages.length >= 100))
    assert.deepEqual(heard, members.map(member => member === bob ? [] : sent))

    members.forEach((member, index) => member.presence.set(index))
    await until(() => members.every(member => member.presence.get().size === 8))
    const newcomer = await visit(hubs.at(-1), { keys: await readOnly(keys) })
    const stats = collect(newcomer.stats, 'peer updated')
    await until(() => newcomer.presence.get().size === 8 && newcomer.identities().length === 9 && new Set(stats.map(([peer]) => peer)).size === 9)
    assert.deepEqual([newcomer.presence.get().get(idOf(bob.app)), newcomer.presence.authorOf(idOf(bob.app))], [1, bob.app.identity.id])
    assert.ok(ann.app.peerCountGuess() >= 9)

    await bob.stop()
    await members[2].app.ipfs.libp2p.stop()
    const rest = [newcomer, ann, ...members.slice(3)]
    await untilAllMet(rest)
    await until(() => rest.every(member => member.presence.get().size === 6))
    await until(() => rest.flatMap(circuitsOf).length === 0)
  }

  it('carries edits, gossip, presence, stats and identities among members who arrive at once, through a hub and no circuit', () => carryEverything(1))

  it('does the same through two hubs', () => carryEverything(2))

  it('tells a listener that each member has its changes', async () => {
    const hub = await startPinner()
    const [ann, ...others] = await Promise.all([1, 2, 3].map(() => visit(hub, { keys })))
    await untilAllMet([ann, ...others])
    const [began, ended] = ['replicating', 'replicated'].map(event => collect(ann.replication, event))
    ann.replication.on('replicated', peer => assert.equal(others.find(other => idOf(other.app) === peer).shared.value(), 'Hello'))
    ann.shared.insertAt(0, 'Hello')
    await until(() => ended.length === 2)
    assert.deepEqual([began, ended].map(calls => calls.map(([peer, clock]) => [peer, Object.values(clock)]).sort()), Array(2).fill(others.map(({ app }) => [idOf(app), [1]]).sort()))
  })

  it('has a newcomer wait for what a member who was alone had yet to send', async () => {
    const hub = await startPinner()
    const ann = await visit(hub, { keys, ...NEVER })
    ann.shared.insertAt(0, 'one')
    await until(() => ann.status().pinned === 1)
    ann.shared.insertAt(3, ' two')
    await ann.save()
    const newcomers = await Promise.all([1, 2, 3].map(() => visit(hub, { keys })))
    assert.deepEqual(await Promise.all(newcomers.map(member => member.synced().then(() => member.shared.value()))), Array(3).fill('one two'))
  })

  it('outlasts the unloading of its log, and has the next edit wake it', async () => {
    const hub = await startPinner({ collaborationInactivityTimeoutMS: 300 })
    const [ann, bob] = await Promise.all([1, 2].map(() => visit(hub, { keys, ...NEVER })))
    await untilAllMet([ann, bob])
    ann.shared.insertAt(0, 'one')
    await untilAllHave([bob], 'one')
    await until(() => hub.status().activeCollaborations === 0)
    ann.presence.set('here')
    await until(() => bob.presence.get().size === 1)
    assert.deepEqual([hub.status().activeCollaborations, hub.status().rooms, othersOf(bob)], [0, 1, [idOf(ann.app)]])
    ann.shared.insertAt(3, ' two')
    await untilAllHave([bob], 'one two')
    await Promise.all([ann.stop(), bob.stop()])
    await until(() => hub.status().rooms === 0)
  })

  it('forms again when its hub has restarted, with the presence that had been set', async () => {
    const hub = await startPinner({ swarm: await spareAddress(), repo: await temporaryDirectory() })
    const members = await Promise.all([1, 2, 3].map(() => visit(hub, { keys })))
    members.forEach(member => member.presence.set('here'))
    await until(() => members.every(member => member.presence.get().size === 3))
    await hub.stop()
    await until(() => members.every(member => member.peers().size === 1 && member.presence.get().size === 1))
    members[0].shared.insertAt(0, 'offline')
    await hub.start()
    members.push(await visit(hub, { keys }))
    await untilAllHave(members, 'offline')
    await until(() => members.every(member => member.presence.get().size === 3))
  })

  it('is gone round when its hub has no room for the edits', async () => {
    const hub = await startPinner({ limits: { maxCollaborationBytes: 2000 } })
    const members = await Promise.all([1, 2, 3].map(() => visit(hub, { keys })))
    await untilAllMet(members)
    members.forEach(member => member.on('error', error => assert.equal(error.name, 'PinnerLimitError')))
    members[0].shared.insertAt(0, randomBytes(5000).toString('hex'))
    await untilAllHave(members, members[0].shared.value())
  })

  it('tells the other users of the app nothing', async () => {
    const hub = await startPinner()
    const idle = await visit(hub, { keys })
    await idle.synced()
    const heard = []
    idle.app.ipfs.libp2p.services.pubsub.addEventListener('message', ({ detail }) => heard.push(detail))
    const app = createApp({ swarm: [], bootstrap: hub.address })
    const opened = await Promise.all(Array.from({ length: 20 }, (_, number) => app.collaborate(`other ${number}`, 'text', { keys })))
    opened.forEach(({ shared }) => shared.insertAt(0, 'x'))
    await Promise.all(opened.map(({ replication }) => replication.whenPinned()))
    // This comes after all that the hub had passed on before.
    await idle.sub('count', 'gcounter').then(({ shared }) => shared.inc())
    await idle.replication.whenPinned()
    assert.deepEqual(heard.filter(({ from }) => from.toString() === idOf(app)), [])
  })

  it('moves with a rotation, and gives someone who was removed no signal', async () => {
    const team = await createTeam()
    const [ann, bob, eve] = await Promise.all(['owner', 'read', 'write'].map(link => team.add(link, { swarm: [] })))
    await untilAllMet([ann, bob, eve].map(({ document }) => document))
    const [toBob, toEve] = await Promise.all([bob, eve].map(async ({ document }) => collect(await document.gossip('chat'), 'message')))
    await ann.document.rotateKeys(keep({ read: [bob] }))
    ann.document.presence.set('secret')
    ann.type('secret')
    await untilAllRead([bob], 'secret')
    await until(() => bob.document.presence.get().size === 1 && eve.heard.revocations === 1)
    await untilAllMet([ann.document, bob.document])
    const chat = await ann.document.gossip('chat')
    chat.broadcast('secret')
    await until(() => toBob.length === 1)
    assert.deepEqual([toEve, eve.document.presence.get().size, eve.text(), team.pinner.status().rooms], [[], 0, '', 1])
  })
})
