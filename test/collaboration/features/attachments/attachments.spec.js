import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { readdir, writeFile } from 'node:fs/promises'
import { join as joinPath } from 'node:path'
import { Readable } from 'node:stream'
import { CID } from 'multiformats/cid'
import PeerBase from 'peer-base'
import { createBlock } from '../../../../dist/log/block.js'
import { openRepo } from '../../../../dist/store/repo.js'
import { gather, join, readOnly, startPinner } from '../../../support/apps.js'
import { bytesOf, CHUNK, countBlocks } from '../../../support/blobs.js'
import { afterTest, temporaryDirectory } from '../../../support/cleanup.js'
import { readAllFiles } from '../../../support/inspection.js'
import { keyringOf } from '../../../support/replicas.js'
import { createTeam, isolate, keep } from '../../../support/team.js'
import { until } from '../../../support/until.js'

describe('attachments', () => {
  it('take bytes, blobs and streams of any size, go in a shared value, and are fetched on demand', async () => {
    const [writer, reader] = await gather(2, {}, { type: 'rga' })
    const content = randomBytes(2 * CHUNK + 5)
    const pieces = [content.subarray(0, 7), content.subarray(7, CHUNK + 9), content.subarray(CHUNK + 9)]
    const sources = [
      [content, content], [new Uint8Array(), Buffer.alloc(0)], [content.subarray(0, CHUNK), content.subarray(0, CHUNK)],
      [new Blob(pieces, { type: 'image/png' }), content], [new Blob(pieces).stream(), content], [Readable.from(pieces), content]
    ]
    for (const [source] of sources) {
      writer.shared.push({ file: await writer.attachments.add(source) })
    }
    await until(() => reader.shared.length === sources.length)
    const refs = reader.shared.value().map(({ file }) => JSON.parse(JSON.stringify(file)))
    assert.deepEqual(refs.map(({ size, type }) => [size, type]), sources.map(([, { length }], index) => [length, index === 3 ? 'image/png' : '']))
    assert.deepEqual(reader.attachments.list(), refs.map(({ cid }) => cid).sort())
    assert.equal(await reader.app.ipfs.blockstore.has(CID.parse(refs[0].cid)), false)

    const progress = []
    assert.deepEqual(await bytesOf(reader.attachments.get(refs[0], { onProgress: step => progress.push(step) })), content)
    assert.deepEqual(progress, [CHUNK, 2 * CHUNK, content.length].map(done => ({ done, total: content.length })))
    assert.deepEqual(await Promise.all(refs.map(ref => bytesOf(reader.attachments.get(ref)))), sources.map(([, expected]) => expected))
    await writer.app.stop()
    assert.deepEqual(await bytesOf(reader.attachments.get(refs[0])), content)
  })

  it('are kept by a pinner, encrypted, through snapshots and a rotation, until they are removed', async () => {
    const [pinnerRepo, annRepo, readerRepo] = await Promise.all([0, 1, 2].map(temporaryDirectory))
    const team = await createTeam({ repo: pinnerRepo, removalGraceMS: 0 })
    const ann = await team.add('owner', { repo: annRepo, options: { maxDeltaRetention: 0, deltaTrimTimeoutMS: 0, saveDebounceMS: 0, removalGraceMS: 0 } })
    const content = Buffer.from('a secret picture '.repeat(40_000))
    const ref = await ann.document.attachments.add(content)
    assert.equal(ann.document.replication.isCurrentStatePersistedOnPinner(), 0)
    await ann.pinned()
    assert.equal(await countBlocks(pinnerRepo), 4)
    assert.ok(!(await readAllFiles(joinPath(pinnerRepo, 'blocks'))).includes('secret'))

    const keys = await ann.document.rotateKeys(keep({}))
    ann.type('later')
    await ann.pinned()
    await until(() => team.pinner.status().bytes < 1.1 * content.length)
    assert.ok(team.pinner.status().bytes > content.length)
    await ann.leave()
    const reader = await team.add(await readOnly(keys), { repo: readerRepo, options: { saveDebounceMS: 0, removalGraceMS: 0 } })
    await reader.document.synced()
    assert.deepEqual(await bytesOf(reader.document.attachments.get(ref)), content)
    await assert.rejects(reader.document.attachments.remove(ref), { name: 'ReadOnlyError' })
    await assert.rejects(reader.document.attachments.add(content), { name: 'ReadOnlyError' })

    await ann.open()
    assert.deepEqual([await ann.document.attachments.remove(ref), await ann.document.attachments.remove(ref.cid)], [true, false])
    await until(async () => (await Promise.all([pinnerRepo, annRepo, readerRepo].map(countBlocks))).every(count => count === 0))
    await until(() => team.pinner.status().bytes < 20_000)
    await assert.rejects(bytesOf(reader.document.attachments.get(ref)), { name: 'NotFoundError' })
  })

  it("are refused past a pinner's limit, without holding up the edits, and make room when removed", async () => {
    const team = await createTeam({ limits: { maxCollaborationBytes: 100_000 } })
    const ann = await team.add('write')
    const { attachments } = ann.document
    const large = await attachments.add(randomBytes(150_000))
    ann.type('still syncs')
    await assert.rejects(ann.pinned(), { name: 'PinnerLimitError', limit: 'maxCollaborationBytes' })
    const reader = await team.add('read')
    await until(() => reader.text() === 'still syncs')
    await reader.leave()
    await attachments.remove(large)
    await ann.pinned()

    // This one fits, and leaves no room even for the record that removes it.
    const snug = await attachments.add(randomBytes(90_000))
    await ann.pinned()
    ann.type(randomBytes(15_000).toString('base64'))
    await assert.rejects(ann.pinned(), { name: 'PinnerLimitError' })
    await attachments.remove(snug)
    await ann.pinned()
    assert.ok([ann, reader].flatMap(({ app }) => app.errors.splice(0)).every(({ name }) => name === 'PinnerLimitError'))
  })

  it('reach a pinner that was away, and its follower', async () => {
    const [repo, followerRepo] = await Promise.all([0, 1].map(temporaryDirectory))
    const follower = await startPinner({ repo: followerRepo })
    const team = await createTeam({ repo, trust: await follower.peerId() })
    await follower.stop()
    const ann = await team.add('write')
    const reconnect = await isolate(ann)
    await ann.document.attachments.add(randomBytes(CHUNK + 1))
    reconnect()
    await ann.pinned()
    await ann.leave()
    const following = await startPinner({ repo: followerRepo, follow: team.pinner.address })
    await until(() => following.status().following[0].upToDate)
    assert.deepEqual([await countBlocks(followerRepo), following.status().bytes], [3, team.pinner.status().bytes])
    for await (const { id } of team.pinner.collaborations()) {
      await following.stop()
      await team.pinner.remove(id)
    }
    assert.deepEqual([await countBlocks(repo), team.pinner.status().bytes], [0, 0])
  })

  it('can be cancelled, leave nothing behind then, and say so when no peer has them', async () => {
    const repo = await temporaryDirectory()
    const writer = await join(undefined, {}, { repo })
    const reader = await join(writer)
    const { attachments } = writer
    const content = randomBytes(20 * CHUNK)
    const controller = new AbortController()
    await assert.rejects(attachments.add(content, { signal: controller.signal, onProgress: ({ done }) => done > CHUNK && controller.abort() }), { name: 'AbortError' })
    await assert.rejects(attachments.add((function * () { yield content; throw new RangeError('unreadable') })()), RangeError)
    assert.deepEqual([await countBlocks(repo), attachments.list()], [0, []])

    const ref = await attachments.add(content)
    await until(() => reader.attachments.list().length === 1)
    const stream = reader.attachments.get(ref).getReader()
    await stream.read()
    await stream.cancel()
    const stalled = attachments.add(new ReadableStream())
    await Promise.all([assert.rejects(stalled, { name: 'StoppedError' }), writer.app.stop()])
    await assert.rejects(bytesOf(reader.attachments.get(ref, { timeoutMS: 100 })), { name: 'UnavailableError' })
    await assert.rejects(bytesOf(reader.attachments.get(ref, { signal: AbortSignal.timeout(50) })), { name: 'TimeoutError' })

    const waiting = bytesOf(reader.attachments.get(ref))
    const returned = await writer.app.collaborate('document', 'text')
    await returned.app.ipfs.libp2p.dial(reader.app.ipfs.libp2p.getMultiaddrs())
    assert.deepEqual(await waiting, content)
  })

  it('outlast an opening, days later, by an identity that was not kept, while unfinished ones do not', async () => {
    const repo = await temporaryDirectory()
    const keys = await PeerBase.keys.generate()
    const owner = await join(undefined, { keys }, { repo })
    await owner.rotateKeys({ keep: {} })
    await owner.attachments.add(randomBytes(10))
    await owner.app.stop()
    const opened = await openRepo(repo)
    await opened.blocks.put({ scope: keyringOf(keys).verifier.id, tag: 'staged-0' }, createBlock(0x55, randomBytes(10)))
    await opened.close()
    assert.equal(await countBlocks(repo), 3)

    const { now } = Date
    afterTest(() => { Date.now = now })
    Date.now = () => now() + 3 * 86_400_000
    const stranger = await join(undefined, { keys }, { repo, identity: (await join()).app.identity })
    assert.equal(stranger.access, 'none')
    await stranger.app.stop()
    assert.equal(await countBlocks(repo), 2)
  })

  it('refuse what is no content or no reference, and fetch a damaged block again', async () => {
    const repo = await temporaryDirectory()
    const writer = await join(undefined, {}, { repo })
    const reader = await join(writer)
    const { attachments } = writer
    for (const bad of ['text', undefined, 7, {}, ['text'], Readable.from(['text'])]) {
      await assert.rejects(attachments.add(bad), { name: 'InvalidArgumentError' })
    }
    const ref = await attachments.add(Buffer.from('content'))
    for (const bad of [undefined, ref.cid, { ...ref, cid: 'x' }, { ...ref, key: ref.key.slice(1) }]) {
      assert.throws(() => attachments.get(bad), { name: 'InvalidArgumentError' })
    }
    assert.throws(() => attachments.get({ ...ref, format: 2 }), { name: 'UnsupportedFormatError' })
    assert.throws(() => attachments.get(ref, { onProgress: true }), { name: 'InvalidOptionError' })
    await assert.rejects(bytesOf(attachments.get({ ...ref, key: 'a'.repeat(52) })), { name: 'InvalidDataError' })

    await until(() => reader.attachments.list().length === 1)
    await bytesOf(reader.attachments.get(ref))
    for (const entry of await readdir(joinPath(repo, 'blocks'), { recursive: true, withFileTypes: true })) {
      await (entry.isFile() && writeFile(joinPath(entry.parentPath, entry.name), 'damaged'))
    }
    assert.equal(String(await bytesOf(attachments.get(ref))), 'content')
  })
})
