import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join as joinPath } from 'node:path'
import { CarReader, CarWriter } from '@ipld/car'
import * as dagCbor from '@ipld/dag-cbor'
import { Level } from 'level'
import { createUnsafe } from 'multiformats/block'
import { CID } from 'multiformats/cid'
import PeerBase from 'peer-base'
import { createBlock } from '../../../../dist/log/block.js'
import { createApp, join, readOnly } from '../../../support/apps.js'
import { bytesOf, CHUNK, countBlocks } from '../../../support/blobs.js'
import { temporaryDirectory } from '../../../support/cleanup.js'
import { flipped } from '../../../support/replicas.js'
import { until } from '../../../support/until.js'

const content = randomBytes(CHUNK + 100)
const alone = (options, appOptions) => join(undefined, options, { swarm: [], ...appOptions })

// A document with a snapshot, later records, a sub, a checkpoint and an attachment.
async function fill (keys, appOptions) {
  const first = await alone({ keys, maxDeltaRetention: 0 }, appOptions)
  first.shared.insertAt(0, 'a secret')
  const checkpoint = await first.checkpoint('Early')
  await first.stop()
  const document = await first.app.collaborate('document', 'text', { keys, removalGraceMS: 0 })
  const ref = await document.attachments.add(content)
  document.shared.insertAt(8, ' plan')
  const files = await document.sub('files', 'rga')
  files.shared.push(ref)
  return { document, checkpoint, ref }
}

async function assertRestored (copy, { checkpoint, ref }) {
  assert.deepEqual([copy.shared.value(), (await copy.sub('files')).shared.value(), copy.history()], ['a secret plan', [ref], [checkpoint]])
  assert.deepEqual([await copy.valueAt(checkpoint), await bytesOf(copy.attachments.get(ref))], ['a secret', content])
}

async function carOf (roots, blocks) {
  const { writer, out } = CarWriter.create(roots)
  void Promise.all(blocks.map(block => writer.put(block))).then(() => writer.close())
  return bytesOf(out)
}

async function storedKeys (repo) {
  const level = new Level(joinPath(repo, 'level'))
  return (await level.keys().all().finally(() => level.close())).filter(key => !key.includes('/ipfs-data/'))
}

describe('a backup', () => {
  let keys
  beforeEach(async () => { keys = await PeerBase.keys.generate() })

  it('is a whole DAG to a stock CAR reader, and restores everything on an empty repo with no network', async () => {
    const made = await fill(keys)
    const path = joinPath(await temporaryDirectory(), 'backup.car')
    await writeFile(path, made.document.export())
    const car = await CarReader.fromIterable(createReadStream(path))
    const reached = new Set((await car.getRoots()).map(String))
    for (const cid of reached) {
      const block = await car.get(CID.parse(cid))
      assert.ok(!Buffer.from(block.bytes).includes('secret'))
      const links = block.cid.code === dagCbor.code ? [...createUnsafe({ ...block, codec: dagCbor }).links()] : []
      links.forEach(([, link]) => reached.add(String(link)))
    }
    assert.ok(reached.has(made.ref.cid) && reached.has(made.checkpoint.cid))

    const copy = await alone({ keys: await readOnly(keys) }, { repo: await temporaryDirectory() })
    await copy.import(createReadStream(path))
    await assertRestored(copy, made)
    await copy.app.stop()
    await assertRestored(await copy.app.collaborate('document', 'text', { keys }), made)
  })

  it('merges into what is there, twice as once, and does not bring back what has been removed', async () => {
    const repo = await temporaryDirectory()
    const { document, ref } = await fill(keys, { repo })
    const car = await bytesOf(document.export())
    const other = await alone({ keys })
    other.shared.insertAt(0, '!')
    await other.import(car)
    await other.import(new Blob([car]))
    assert.equal(other.shared.value().replace('!', ''), 'a secret plan')
    await document.attachments.remove(ref)
    await document.import(other.export())
    assert.deepEqual([document.shared.value(), document.attachments.list()], [other.shared.value(), []])
    await until(async () => await countBlocks(repo) === 2)

    const empty = await alone({ keys })
    await other.import(empty.export())
  })

  it('that is cut off, damaged or foreign gets a clear error, and changes nothing', async () => {
    const { document } = await fill(keys)
    const car = await bytesOf(document.export())
    const reader = await CarReader.fromBytes(car)
    const [roots, blocks] = [await reader.getRoots(), reader._blocks]
    const stranger = createBlock(dagCbor.code, dagCbor.encode({ hello: 'world' }))
    const newer = createBlock(dagCbor.code, dagCbor.encode({ ...dagCbor.decode(blocks[0].bytes), format: 2 }))
    const otherName = await document.app.collaborate('other', 'text', { keys })
    const cases = [
      ...[0, 20].map(length => [car.subarray(0, length), /not in the CAR format, or is cut off/]),
      ...[100, 1000, car.length - 1].map(length => [car.subarray(0, length), /cut off/]),
      ...await Promise.all(blocks.map(async block => [await carOf(roots, blocks.filter(other => other !== block)), /cut off: it lacks a block/])),
      [flipped(car, car.length - 9), /damaged/],
      [Buffer.from('%PDF-1.7 and much else besides, none of it a backup at all'), /not in the CAR format/],
      [Buffer.concat([Buffer.from([255, 255, 255, 255, 15]), car]), /not in the CAR format/],
      [await carOf([stranger.cid], [stranger]), /not a sound peer-base backup/],
      [await bytesOf(otherName.export()), /holds no collaboration "document"/],
      [await bytesOf((await fill(await PeerBase.keys.generate())).document.export()), /under other keys/]
    ]
    const repo = await temporaryDirectory()
    const copy = await alone({ keys }, { repo })
    for (const [file, message] of cases) {
      await assert.rejects(copy.import(file), { name: 'InvalidBackupError', message })
    }
    await assert.rejects(copy.import(await carOf([newer.cid], [newer])), { name: 'UnsupportedFormatError' })
    await assert.rejects(copy.import('backup.car'), { name: 'InvalidArgumentError' })
    await assert.rejects(copy.import(createReadStream(joinPath(repo, 'missing'))), { code: 'ENOENT' })
    await assert.rejects((await copy.sub('files', 'rga')).import(car), { name: 'InvalidArgumentError' })
    assert.deepEqual([copy.shared.value(), copy.history(), await countBlocks(repo)], ['', [], 0])
    await copy.app.stop()
    assert.deepEqual(await storedKeys(repo), ['/peer-base/format', '/peer-base/identity', '/peer-base/peer-key'])
  })

  it('works across a rotation, in either direction', async () => {
    const made = await fill(keys)
    const { document } = made
    const earlier = await bytesOf(document.export())
    const next = await document.rotateKeys({ keep: {} })
    const later = await bytesOf(document.export())
    const { identity } = document.app
    for (const copy of [await alone({ keys: next }), await alone({ keys }, { identity })]) {
      await copy.import(later)
      await assertRestored(copy, made)
      assert.ok(copy.keys.read.equals(next.read))
    }
    const outsider = await alone({ keys })
    await assert.rejects(outsider.import(later), { name: 'InvalidBackupError', message: /open it with the newer ones/ })
    assert.equal(outsider.access, 'owner')

    const emptied = await alone({ keys })
    await emptied.rotateKeys({ keep: {} })
    await emptied.import(earlier)
    await assertRestored(emptied, made)
  })
})

describe('dropping and collecting garbage', () => {
  it('frees all of a collaboration, and no block that another still needs', async () => {
    const repo = await temporaryDirectory()
    const keys = await PeerBase.keys.generate()
    const made = await fill(keys, { repo })
    const { app } = made.document
    const car = await bytesOf(made.document.export())
    const next = await made.document.rotateKeys({ keep: {} })
    const rotated = await bytesOf(made.document.export())
    await made.document.drop()
    assert.equal(await countBlocks(repo), 0)
    await assert.rejects(made.document.checkpoint(), { name: 'StoppedError' })

    // With the way from the old keys to the new forgotten, these are two documents that hold the same blocks.
    const [older, newer] = await Promise.all([keys, next].map(each => app.collaborate('document', 'text', { keys: each })))
    assert.deepEqual([older.shared.value(), newer.shared.value()], ['', ''])
    await Promise.all([older.import(car), newer.import(rotated)])
    assert.equal(await countBlocks(repo), 5)

    const loose = createBlock(dagCbor.code, dagCbor.encode('unpinned'))
    await app.ipfs.blockstore.put(loose.cid, loose.bytes)
    for await (const cid of app.ipfs.pins.add(CID.parse(made.ref.cid))) {
      assert.ok(await app.ipfs.blockstore.has(cid))
    }
    await Promise.all([older.drop(), bytesOf(ReadableStream.from(app.ipfs.pins.rm(CID.parse(made.ref.cid))).pipeThrough(new TransformStream({ transform () {} })))])
    await app.ipfs.gc()
    assert.equal(await app.ipfs.blockstore.has(loose.cid), false)
    await app.stop()
    const reopened = await createApp({ repo, swarm: [] }).collaborate('document', 'text', { keys: next })
    await assertRestored(reopened, made)

    await reopened.drop()
    await reopened.app.stop()
    assert.deepEqual([await countBlocks(repo), await storedKeys(repo)], [0, ['/peer-base/format', '/peer-base/identity', '/peer-base/peer-key']])
  })
})
