import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { World } from '../../../simulator/world.js'
import { startPinner } from '../../../support/apps.js'
import { bytesOf, CHUNK, countBlocks } from '../../../support/blobs.js'
import { temporaryDirectory } from '../../../support/cleanup.js'
import { createTeam } from '../../../support/team.js'
import { until } from '../../../support/until.js'

const DAY_MS = 86_400_000

describe('a removed attachment', () => {
  it('can be restored when its reference turns out to have been on its way', async () => {
    const [pinnerRepo, annRepo] = await Promise.all([0, 1].map(temporaryDirectory))
    const team = await createTeam({ repo: pinnerRepo })
    const [ann, bob] = await Promise.all([annRepo, false].map(repo => team.add('write', { type: 'rga', repo })))
    const content = randomBytes(CHUNK + 1)
    const ref = await ann.document.attachments.add(content)
    await ann.pinned()
    await until(() => bob.document.attachments.list().length === 1)
    await bob.document.attachments.remove(bob.document.attachments.list()[0])
    await until(() => ann.document.attachments.list().length === 0 && team.pinner.status().bytes < CHUNK)
    ann.document.shared.push(ref)
    await ann.pinned()
    await ann.leave()
    assert.deepEqual(await Promise.all([pinnerRepo, annRepo].map(countBlocks)), [3, 3])

    await until(() => bob.text().length === 1)
    const { attachments } = bob.document
    assert.deepEqual([await attachments.restore(bob.text()[0]), await attachments.restore(ref.cid)], [true, false])
    await bob.pinned()
    await bob.leave()
    const reader = await team.add('read', { type: 'rga' })
    await reader.document.synced()
    assert.deepEqual(await bytesOf(reader.document.attachments.get(ref)), content)
    await assert.rejects(reader.document.attachments.restore(ref), { name: 'ReadOnlyError' })
  })

  it('gives up its room on a pinner when that is needed, and here when the document is dropped', async () => {
    const [pinnerRepo, annRepo] = await Promise.all([0, 1].map(temporaryDirectory))
    const team = await createTeam({ repo: pinnerRepo, limits: { maxTotalBytes: 150_000 } })
    const ann = await team.add('write', { repo: annRepo })
    const { attachments } = ann.document
    const first = await attachments.add(randomBytes(100_000))
    await ann.pinned()
    await attachments.remove(first)
    await until(() => team.pinner.status().bytes < 100_000)
    await attachments.add(randomBytes(100_000))
    await ann.pinned()
    await until(async () => await countBlocks(pinnerRepo) === 2)
    await ann.document.drop()
    assert.equal(await countBlocks(annRepo), 0)
    await ann.open()
    await ann.document.synced()
    await assert.rejects(ann.document.attachments.restore(first, { timeoutMS: 200 }), { name: 'UnavailableError' })
  })

  it('is freed when its grace period is over', async () => {
    const world = new World(1)
    const options = { removalGraceMS: 60_000 }
    const peers = [await world.add({ role: 'pinner', options }), await world.add({ options })]
    const { attachments, replication } = peers[1].collaboration
    const blocks = () => peers.map(({ disk }) => [...disk.entries.keys()].filter(key => key.includes('/block-data/')).length)
    const ref = await world.time.finish(attachments.add(randomBytes(10)))
    await world.time.finish(replication.whenPinned())
    await attachments.remove(ref)
    await world.time.pass(50_000)
    assert.deepEqual(blocks(), [2, 2])
    await world.time.pass(20_000)
    peers[1].crash()
    await peers[1].start()
    await world.time.pass(1000)
    assert.deepEqual(blocks(), [0, 0])
  })
})

describe('removeUnused', () => {
  it('spares what a value, a sub or a checkpoint refers to, and what only one call has found unused', async () => {
    const world = new World(1)
    const [ann] = await world.gather(2, { type: 'rga' })
    const finish = promise => world.time.finish(promise)
    const add = () => finish(ann.collaboration.attachments.add(randomBytes(10)))
    const [inValue, inText, inCheckpoint, late, unused] = [await add(), await add(), await add(), await add(), await add()]
    ann.shared.push(inCheckpoint)
    await finish(ann.collaboration.checkpoint())
    ann.shared.updateAt(0, { nested: [inValue] })
    const { shared } = await ann.collaboration.sub('notes', 'text')
    shared.insertAt(0, `${inText.cid.slice(20)})`)
    shared.insertAt(0, `![](${inText.cid.slice(0, 20)}`)
    assert.deepEqual(await finish(ann.collaboration.attachments.removeUnused()), [])
    ann.shared.push(late)

    await finish(ann.stop())
    ann.skewMS = 8 * DAY_MS
    await ann.start()
    const { attachments } = ann.collaboration
    await assert.rejects(finish(attachments.removeUnused()), { name: 'UnavailableError' })
    await finish(ann.collaboration.synced())
    assert.deepEqual(await finish(attachments.removeUnused()), [unused.cid])
    assert.deepEqual(attachments.list(), [inValue, inText, inCheckpoint, late].map(({ cid }) => cid).sort())
    await assert.rejects(attachments.removeUnused({ unusedForMS: -1 }), { name: 'InvalidOptionError' })
  })
})

describe('an attachment that nobody has', () => {
  it('is named by whenPinned and export, listed, left out of a backup on request, and can be removed', async () => {
    const team = await createTeam()
    const [ann, bob] = await Promise.all(['write', 'write'].map(link => team.add(link)))
    const lost = await ann.document.attachments.add(randomBytes(CHUNK + 1))
    const kept = await bob.document.attachments.add(Buffer.from('kept'))
    bob.type('text')
    await Promise.all([ann.pinned(), bob.pinned()])
    await until(() => bob.document.attachments.list().length === 2)
    await ann.leave()
    await team.pinner.stop()
    await startPinner({ swarm: team.pinner.address })

    const { document } = bob
    const named = error => error.name === 'UnavailableError' && error.message.includes(lost.cid) && String(error.missing) === lost.cid
    await assert.rejects(document.replication.whenPinned({ signal: AbortSignal.timeout(60_000) }), named)
    await assert.rejects(bytesOf(document.export({ timeoutMS: 1000 })), named)
    assert.deepEqual(await document.attachments.missing(), [lost.cid])
    const backup = await bytesOf(document.export({ skipMissing: true }))
    assert.deepEqual(bob.app.errors.splice(0).map(named), [true])
    const restored = await team.add('read', { bootstrap: [] })
    await restored.document.import(backup)
    assert.deepEqual([restored.text(), String(await bytesOf(restored.document.attachments.get(kept)))], ['text', 'kept'])

    await document.attachments.remove(lost)
    await bob.pinned()
  })

  it('is not one that only another pinner has', async () => {
    const team = await createTeam()
    const ann = await team.add('write')
    await ann.document.attachments.add(randomBytes(10))
    await ann.pinned()
    await ann.leave()
    const second = await startPinner()
    const bob = await team.add('write', { bootstrap: [team.pinner.address, second.address] })
    await bob.document.synced()
    await bob.document.replication.whenPinned({ count: 2, signal: AbortSignal.timeout(60_000) })
    assert.deepEqual(await bob.document.attachments.missing(), [])
  })
})
