import assert from 'node:assert/strict'
import { CarReader } from '@ipld/car'
import { keys as keyFunctions } from 'peer-base'
import { startPinner } from '../../support/apps.js'
import { bytesOf, CHUNK, countBlocks } from '../../support/blobs.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { until } from '../../support/until.js'
import { attach, listed, memoryRepo, open, readFrom, type } from '../documents.js'

async function backupOf (keys, name, appOptions) {
  const document = await open(undefined, keys, name, appOptions)
  document.shared.insertAt(0, 'words')
  const attachment = await attach(document)
  return { document, attachment, car: await bytesOf(document.export()) }
}

describe("a pinner's backup", () => {
  it("takes a member's export and gives one that members and pinners take, across a rotation", async () => {
    const first = await keyFunctions.generate()
    const { document, attachment, car: before } = await backupOf(first)
    const checkpoint = await document.checkpoint()
    const keys = await document.rotateKeys({ keep: {} })
    document.shared.insertAt(5, '!')
    const pinner = await startPinner()
    assert.deepEqual([await pinner.import(document.export()), await pinner.import(before)], [2, 1])

    const car = await bytesOf(pinner.export())
    assert.equal((await (await CarReader.fromBytes(car)).getRoots()).length, 2)
    const member = await open(undefined, first, 'document', { identity: document.app.identity })
    await member.import(car)
    assert.deepEqual([member.shared.value(), await member.valueAt(checkpoint), await attachment.isIn(member)], ['words!', 'words', true])

    const second = await startPinner()
    await second.import(car)
    const reader = await readFrom(second, keys)
    assert.deepEqual([reader.shared.value(), await attachment.isIn(reader)], ['words!', true])
    await assert.rejects(readFrom(second, first), { name: 'AccessRevokedError' })
  })

  it('merges with what is there, tells linked members, and is on disk when it resolves', async () => {
    const keys = await keyFunctions.generate()
    const { car, attachment } = await backupOf(keys)
    const repo = await temporaryDirectory()
    const pinner = await startPinner({ repo })
    const member = await open(pinner, keys)
    await type(member, '+')
    await pinner.import(car)
    const [{ bytes }] = await listed(pinner)
    assert.ok(bytes > CHUNK && bytes === pinner.status().bytes)
    await until(() => member.shared.length === 6)
    await pinner.import(car)
    assert.deepEqual([pinner.status().bytes, await countBlocks(repo), await attachment.isIn(member)], [bytes, 3, true])
  })

  it('is of the moment when it began, whatever is changed or removed while it is read', async () => {
    const keys = await keyFunctions.generate()
    const repo = await temporaryDirectory()
    const [changed, removed] = await Promise.all(['changed', 'removed'].map(name => backupOf(keys, name)))
    const pinner = await startPinner({ repo, removalGraceMS: 0 })
    await Promise.all([changed, removed].map(({ car }) => pinner.import(car)))
    await until(() => pinner.status().activeCollaborations === 0)
    const expected = await bytesOf(pinner.export())
    const stream = pinner.export()[Symbol.asyncIterator]()
    const chunks = [(await stream.next()).value]
    assert.equal(await countBlocks(repo), 6)

    const { id } = (await listed(pinner)).find(({ name }) => name === 'removed')
    assert.equal((await (await CarReader.fromBytes(await bytesOf(pinner.export({ id })))).getRoots()).length, 1)
    await pinner.remove(id)
    await changed.document.attachments.remove(changed.attachment.ref)
    await pinner.import(changed.document.export())
    for await (const chunk of stream) {
      chunks.push(chunk)
    }
    assert.ok(Buffer.concat(chunks).equals(expected))
    await until(async () => await countBlocks(repo) === 0)
    await assert.rejects(bytesOf(pinner.export({ id })), { name: 'NotFoundError' })
    assert.throws(() => pinner.export({ id: 'x' }), { name: 'InvalidArgumentError' })
  })

  it('changes nothing when it is cut off, damaged or foreign', async () => {
    const keys = await keyFunctions.generate()
    const repo = await temporaryDirectory()
    const [source, pinner, foreign] = await Promise.all([startPinner(), startPinner({ repo }), backupOf(keys, 'a', { name: 'other' })])
    for (const name of ['a', 'b']) {
      await source.import((await backupOf(keys, name)).car)
    }
    const car = await bytesOf(source.export())
    const stream = []
    for await (const chunk of source.export()) {
      stream.push(chunk)
    }
    for (const [file, message] of [
      [car.subarray(0, -1), /cut off/],
      [stream.slice(0, -2), /cut off: it lacks a block/],
      [Buffer.concat([car.subarray(0, -1), Buffer.of(car.at(-1) ^ 1)]), /damaged/],
      [Buffer.from('Dear diary'), /not in the CAR format/],
      [pinner.export(), /holds no collaboration/],
      [foreign.car, /of the app "other", and this pinner is for "test"/]
    ]) {
      await assert.rejects(pinner.import(file), { name: 'InvalidBackupError', message })
    }
    assert.deepEqual([await listed(pinner), await countBlocks(repo)], [[], 0])
  })

  it('keeps to the limits, says so, and names the blob that an export lacks because it had no room', async () => {
    const keys = await keyFunctions.generate()
    const { car, attachment } = await backupOf(keys)
    const pinner = await startPinner({ limits: { maxCollaborationBytes: CHUNK, maxCollaborations: 1 } })
    await assert.rejects(pinner.import(car), { name: 'PinnerLimitError', limit: 'maxCollaborationBytes', message: /1 of the file's 1 logs, first those of "document"/ })
    await assert.rejects(pinner.import((await backupOf(keys, 'second')).car), { limit: 'maxCollaborations' })
    const member = await open(undefined, keys)
    await member.import(pinner.export())
    assert.deepEqual([member.shared.value(), pinner.status().collaborations, pinner.status().bytes < CHUNK], ['words', 1, true])
    assert.deepEqual(pinner.errors.splice(0).map(({ name, message }) => [name, message.includes(attachment.ref.cid)]), [['UnavailableError', true]])
  })

  const damage = (datastore, key) => datastore.put(key, Uint8Array.of(1))
  const lose = (datastore, key) => datastore.delete(key)
  for (const [what, prefix, harm, expected] of [
    ['a damaged catalog entry', 'pinned/', damage, /catalog entry of .* is damaged or missing/],
    ['a lost catalog entry', 'pinned/', lose, /catalog entry of .* is damaged or missing/],
    ['a damaged record', 'log/', damage, /1 of the stored records .* are damaged/],
    ['a lost record', 'log/', lose, /follow one that is missing/],
    ['a damaged closing', 'closed/', damage, /closing record of "document" .* is damaged/]
  ]) {
    it(`says what an export leaves out because of ${what}`, async () => {
      const repo = memoryRepo()
      const [pinner, { document, car }] = await Promise.all([startPinner({ repo }), backupOf(await keyFunctions.generate())])
      await pinner.import(car)
      prefix === 'closed/' ? await document.rotateKeys({ keep: {} }) : document.shared.insertAt(0, 'more ')
      await pinner.import(document.export())
      await pinner.stop()
      harm(repo.datastore, repo.keysBelow(prefix).sort()[0])
      await pinner.start()
      await bytesOf(pinner.export())
      const errors = pinner.errors.splice(0)
      assert.deepEqual([...new Set(errors.map(({ name }) => name))], ['DamagedStoreError'])
      assert.match(errors.map(({ message }) => message).join('\n'), expected)
    })
  }

  it('leaves nothing behind when a stop or a crash ends an import', async () => {
    const { car } = await backupOf(await keyFunctions.generate())
    const repo = memoryRepo()
    const pinner = await startPinner({ repo })
    const refused = assert.rejects(pinner.import(new ReadableStream({ start: controller => controller.enqueue(car) })), { name: 'StoppedError' })
    await until(() => repo.keysBelow('block-data/').length > 1)
    const crashed = memoryRepo(repo)
    await Promise.all([pinner.stop(), refused, startPinner({ repo: crashed })])
    assert.deepEqual([repo, crashed].flatMap(({ keysBelow }) => [...keysBelow('block-data/'), ...keysBelow('claim')]), [])
  })
})
