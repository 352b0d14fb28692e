import assert from 'node:assert/strict'
import { readOnly } from '../../../support/apps.js'
import { countBlocks } from '../../../support/blobs.js'
import { temporaryDirectory } from '../../../support/cleanup.js'
import { createTeam, keep, untilAllRead } from '../../../support/team.js'
import { collect, until } from '../../../support/until.js'

describe('history', () => {
  it('lists checkpoints on every replica, and reads them after trimming and rotation, from a pinner', async () => {
    const repo = await temporaryDirectory()
    const team = await createTeam({ repo, removalGraceMS: 0 })
    const options = { maxDeltaRetention: 0, deltaTrimTimeoutMS: 0 }
    const [ann, bob] = await Promise.all(['owner', 'write'].map(link => team.add(link, { options })))
    const lists = collect(bob.document, 'history changed')
    const tags = await ann.document.sub('tags', 'gset')
    const before = Date.now()
    ann.type('draft')
    tags.shared.add('early')
    const making = ann.document.checkpoint('First')
    ann.type(', revised')
    const first = await making
    assert.deepEqual({ ...first, time: first.time >= before && first.time <= Date.now() }, { cid: first.cid, label: 'First', author: ann.id, time: true })
    await until(() => bob.text() === 'draft, revised' && lists.length === 1)
    const second = await bob.document.checkpoint()
    await until(() => ann.document.history().length === 2)
    assert.deepEqual([ann.document.history(), lists.at(-1)], [[first, second], [first, second]])
    assert.equal(ann.document.history(), ann.document.history())
    assert.deepEqual([await bob.document.valueAt(first.cid), await ann.document.valueAt(second)], ['draft', 'draft, revised'])
    assert.deepEqual(ann.document.attachments.list(), [])

    await bob.leave()
    ann.document.shared.splice(0, 14, 'final')
    tags.shared.add('late')
    const keys = await ann.document.rotateKeys(keep({}))
    await ann.pinned()
    await ann.leave()
    const reader = await team.add(await readOnly(keys))
    await untilAllRead([reader], 'final')
    assert.deepEqual(reader.document.history(), [first, { ...second, label: '', author: bob.id }])
    assert.equal(await reader.document.valueAt(first), 'draft')
    assert.deepEqual(await (await reader.document.sub('tags')).valueAt(first), new Set(['early']))
    assert.equal(await (await reader.document.sub('unused', 'gcounter')).valueAt(first), 0)
    await assert.rejects(reader.document.checkpoint('no'), { name: 'ReadOnlyError' })
    await assert.rejects(reader.document.removeCheckpoint(first), { name: 'ReadOnlyError' })

    await ann.open()
    assert.deepEqual([await ann.document.removeCheckpoint(first.cid), await ann.document.removeCheckpoint(first)], [true, false])
    await until(async () => reader.document.history().length === 1 && await countBlocks(repo) === 2)
    await assert.rejects(reader.document.valueAt(first), { name: 'NotFoundError' })
    await assert.rejects(reader.document.valueAt('First'), { name: 'InvalidArgumentError' })
    await assert.rejects(ann.document.checkpoint(7), { name: 'InvalidArgumentError' })
    assert.equal(await reader.document.valueAt(second), 'draft, revised')
  })
})
