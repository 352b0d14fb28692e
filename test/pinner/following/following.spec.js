import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { Level } from 'level'
import PeerBase from 'peer-base'
import { createApp, startPinner, untilAllHave, visit } from '../../support/apps.js'
import { afterTest, temporaryDirectory } from '../../support/cleanup.js'
import { spareAddress } from '../../support/proxy.js'
import { until } from '../../support/until.js'
import { memoryRepo } from '../documents.js'

describe('a follower', () => {
  // A repo and an address for a pinner, with the id that it will have.
  async function plan () {
    const repo = await temporaryDirectory()
    const pinner = PeerBase.createPinner('test', { ipfs: { repo } })
    const id = await pinner.peerId()
    await pinner.stop()
    return { id, repo, swarm: await spareAddress() }
  }

  // The writer is kept from finding any other pinner, so all that reaches one has come by following.
  async function pinOnlyOn (pinner, documents, options) {
    const app = createApp({ swarm: [], bootstrap: pinner.address })
    const id = await pinner.peerId()
    await app.start()
    app.ipfs.libp2p.components.connectionGater.denyOutboundEncryptedConnection = peer => peer.toString() !== id
    await Promise.all(Object.entries(documents).map(async ([name, text]) => {
      const collaboration = await app.collaborate(name, 'text', options)
      collaboration.shared.insertAt(0, text)
      await collaboration.replication.whenPinned()
    }))
    await app.stop()
  }

  it('serves everything, idle or not, after the first pinner and all writers are gone', async () => {
    const keys = await PeerBase.keys.generate()
    const planned = await plan()
    const leader = await startPinner({ trust: planned.id, collaborationInactivityTimeoutMS: 300 })
    const documents = Object.fromEntries(Array.from({ length: 25 }, (_, index) => [`idle ${index}`, `text ${index}`]))
    documents.large = randomBytes(600_000).toString('base64')
    await pinOnlyOn(leader, documents, { keys, maxDeltaRetention: 0 })
    await until(() => leader.status().activeCollaborations === 0)

    const follower = await startPinner({ ...planned, follow: leader.address })
    await until(() => follower.status().following[0].upToDate && follower.status().activeCollaborations === 0)
    await pinOnlyOn(leader, { 'idle 0': 'more ', later: 'live' }, { keys })
    await until(() => follower.status().recordsStored === 28)
    await leader.stop()
    await follower.stop()
    await follower.start()

    const reader = createApp({ bootstrap: follower.address })
    for (const [name, text] of Object.entries({ ...documents, later: 'live' })) {
      const collaboration = await reader.collaborate(name, 'text', { keys })
      await collaboration.synced()
      assert.ok(collaboration.shared.value().replace('more ', '') === text && collaboration.shared.value().includes('more ') === (name === 'idle 0'))
    }
  })

  it('may be followed in turn, and catches up after being down', async () => {
    const plans = [await plan(), await plan()]
    const start = index => startPinner({ ...plans[index], follow: plans[1 - index].swarm, trust: [plans[1 - index].id] })
    const first = await start(0)
    await pinOnlyOn(first, { document: 'A' })
    await first.stop()
    const second = await start(1)
    await pinOnlyOn(second, { document: 'A' })
    await first.start()
    await until(() => [first, second].every(pinner => pinner.status().following[0].upToDate) && first.status().recordsStored === 1 && second.status().recordsStored === 2)
    await pinOnlyOn(second, { document: 'A' })
    await until(() => first.status().recordsStored === 2)
    await second.stop()
    await untilAllHave([await visit(first)], 'AAA')
  })

  it('gets all that each of two pinners holds, when one has far more of a collaboration', async () => {
    const planned = await plan()
    const leaders = [await startPinner({ trust: planned.id }), await startPinner({ trust: planned.id })]
    await pinOnlyOn(leaders[0], { document: 'little' })
    await pinOnlyOn(leaders[1], { document: randomBytes(3_000_000).toString('base64') })
    const follower = await startPinner({ ...planned, follow: leaders.map(leader => leader.address) })
    await until(() => follower.status().following.every(({ upToDate }) => upToDate))
    assert.equal(follower.status().recordsStored, 2)
  })

  it('is not up to date while its disk is full, and catches up afterwards', async () => {
    const planned = await plan()
    const leader = await startPinner({ trust: planned.id })
    await pinOnlyOn(leader, { document: 'x' })
    const level = new Level(`${planned.repo}/level`)
    afterTest(() => level.close())
    const fail = () => assert.fail('ENOSPC')
    const follower = await startPinner({ repo: { level }, follow: leader.address })
    level.hooks.prewrite.add(fail)
    await until(() => follower.errors.length > 0 && follower.status().activeCollaborations === 0)
    assert.equal(follower.status().following[0].upToDate, false)
    level.hooks.prewrite.delete(fail)
    await until(() => follower.status().following[0].upToDate)
    assert.deepEqual([follower.status().recordsStored, new Set(follower.errors.splice(0).map(error => error.name))], [1, new Set(['StoreError'])])
  })

  it('is not up to date while a change that it has heard of is not on its disk', async () => {
    const repo = memoryRepo()
    const first = await startPinner({ repo })
    const leader = await startPinner({ trust: await first.peerId() })
    await first.stop()
    const follower = await startPinner({ repo, follow: leader.address })
    await until(() => follower.status().following[0].upToDate)
    const duringWrites = []
    const batch = repo.datastore.batch.bind(repo.datastore)
    repo.datastore.batch = () => {
      follower.status().activeCollaborations > 0 && duringWrites.push(follower.status().following[0].upToDate)
      return batch()
    }
    await pinOnlyOn(leader, { document: 'x' })
    await until(() => follower.status().recordsStored === 1 && follower.status().following[0].upToDate)
    repo.datastore.batch = batch
    assert.equal(duringWrites[0], false)
  })

  it('gets nothing from a pinner that does not trust it, and says what to do', async () => {
    const leader = await startPinner()
    await pinOnlyOn(leader, { document: 'private' })
    const follower = await startPinner({ follow: leader.address })
    await until(() => follower.errors.length > 0)
    const { name, message } = follower.errors.pop()
    assert.deepEqual([name, message.endsWith(`--trust ${await follower.peerId()}`)], ['NotTrustedError', true])
    assert.deepEqual([follower.status().collaborations, follower.status().following[0].upToDate], [0, false])
  })

  it('reports what does not fit within its own limits, and holds the rest', async () => {
    const planned = await plan()
    const leader = await startPinner({ trust: planned.id })
    await pinOnlyOn(leader, { large: randomBytes(20_000).toString('base64'), small: 'fits', tiny: '.' })
    const follower = await startPinner({ ...planned, follow: leader.address, limits: { maxCollaborationBytes: 5000, maxNewCollaborationsPerPeer: 1 } })
    await until(() => follower.status().recordsStored === 2 && follower.errors.length > 0)
    assert.deepEqual(follower.errors.splice(0).map(error => error.limit), ['maxCollaborationBytes'])
    assert.equal(follower.status().following[0].upToDate, false)
  })
})
