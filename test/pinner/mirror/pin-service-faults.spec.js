import assert from 'node:assert/strict'
import { addressesOf, startPinner } from '../../support/apps.js'
import { CHUNK } from '../../support/blobs.js'
import { failure, startPinningService } from '../../support/pinning-service.js'
import { scaled } from '../../support/scale.js'
import { until } from '../../support/until.js'
import { attach, listed, memoryRepo } from '../documents.js'
import { mirroring, NEVER, offlineMember, polled, reasons, restoredFrom, textAt, upToDate, writes } from './mirroring.js'

// A service with one finished pin, of the text 'a'.
async function mirrored (serviceOptions, options) {
  const service = await startPinningService(serviceOptions)
  const [pinner, member] = await Promise.all([mirroring(service, options), offlineMember()])
  await member.give(pinner)
  await upToDate(pinner)
  return { service, pinner, member, finished: [...service.pins.values()][0] }
}

const posts = service => writes(service).filter(write => write === 'POST').length

describe('a pinner whose pinning service is in trouble', () => {
  for (const [outage, cluster] of [['failed', true], ['unlisted', true], ['unknown', true], ['failed', false]]) {
    it(`keeps a finished pin that ${cluster ? 'IPFS Cluster' : 'a service'} has as ${outage} until its heir is pinned`, async () => {
      const { service, pinner, member, finished } = await mirrored({ cluster }, { pollIntervalMS: 1 })
      await pinner.stop()
      service.outage = outage
      await pinner.start()
      await until(() => posts(service) > 1)
      await member.give(pinner, 'b')
      await polled(service)
      const status = pinner.status().pinService
      assert.deepEqual([service.holds(finished.pin.cid), status.upToDate, status.pinned], [true, false, 0])
      service.resume()
      await upToDate(pinner)
      assert.deepEqual([service.states(), pinner.claims(), reasons(pinner)], [['pinned'], 0, outage === 'unknown' ? [] : ['pin-failed']])
      assert.equal(await textAt(await restoredFrom(service), member.keys), 'ab')
    })
  }

  it("does not delete a lost pinner's finished pin when its own request for the same CID fails", async () => {
    const { service, pinner, member, finished } = await mirrored({ cluster: true })
    await pinner.stop()
    service.outage = 'failed'
    const wiped = await mirroring(service, { pollIntervalMS: 1 })
    await wiped.import(member.document.export())
    await until(() => posts(service) > 7)
    assert.deepEqual([reasons(wiped), service.holds(finished.pin.cid), writes(service).includes('DELETE')], [['pin-failed'], true, false])
    await wiped.stop()
  })

  it('leaves only a few failed requests at the service, however often it tries', async () => {
    const { service, pinner, member, finished } = await mirrored({}, { pollIntervalMS: 1 })
    service.failure = 'The DAG is too big'
    await member.give(pinner)
    await until(() => posts(service) > 8)
    assert.deepEqual([reasons(pinner), service.holds(finished.pin.cid), service.pins.size <= 6], [['pin-failed'], true, true])
  })

  it('asks about an heir again before it deletes a pin that is still there', async () => {
    const { service, pinner, member, finished } = await mirrored()
    service.intercept = ({ method }) => method === 'DELETE' ? failure(400, 'NOT_NOW') : undefined
    await member.give(pinner, 'b')
    await until(() => writes(service).includes('DELETE'))
    await pinner.stop()
    service.pins.delete([...service.pins.keys()].at(-1))
    Object.assign(service, { paused: true, intercept: () => undefined })
    await pinner.start()
    await until(() => posts(service) === 3)
    await polled(service)
    assert.ok(service.holds(finished.pin.cid))
    service.resume()
    await upToDate(pinner)
    assert.deepEqual([service.states(), reasons(pinner).filter(reason => reason !== 'rejected')], [['pinned'], []])
  })

  it('notices a lost pin though the pins of others make up the count', async () => {
    const { service, pinner, finished } = await mirrored()
    await pinner.stop()
    service.pins.clear()
    for (const requestid of ['one', 'two']) {
      service.pins.set(requestid, { ...finished, requestid, pin: { ...finished.pin, meta: { ...finished.pin.meta, 'peer-base-id': '0'.repeat(64) } } })
    }
    await pinner.start()
    await upToDate(pinner)
    assert.deepEqual(service.states(), ['pinned', 'pinned', 'pinned'])
  })

  it('keeps the pin of a log whose catalog entry is lost, says so, and restores the log from it', async () => {
    const { service, pinner, member } = await mirrored()
    await pinner.stop()
    pinner.repo.datastore.delete(pinner.keysBelow('pinned/')[0])
    await pinner.start()
    await until(() => pinner.errors.length > 0 || pinner.status().pinService.upToDate)
    assert.deepEqual([service.states(), pinner.errors.splice(0).map(({ name }) => name), pinner.status().pinService.upToDate], [['pinned'], ['DamagedStoreError'], false])
    assert.equal(await pinner.restore(), 1)
    await upToDate(pinner)
    assert.equal(await textAt({ address: await addressesOf(pinner) }, member.keys), 'a')
  })

  it('waits for a new pin that the service does not show yet, and leaks none', async () => {
    const { service, pinner, member } = await mirrored({ cluster: true })
    service.batching = true
    await member.give(pinner, 'b')
    await polled(service)
    await member.give(pinner, 'c')
    await polled(service)
    assert.deepEqual([posts(service), pinner.claims() > 0], [2, true])
    await pinner.remove((await listed(pinner))[0].id)
    await until(() => service.pins.size === 0)
    service.commit()
    await upToDate(pinner)
    assert.deepEqual([service.states(), pinner.keysBelow('mirror/'), pinner.claims()], [[], [], 0])
  })

  it('asks again for a pin that the service never shows', async () => {
    const { service, pinner, member } = await mirrored({ cluster: true })
    await pinner.stop()
    const impatient = await mirroring(service, { timeoutMS: 100 }, { repo: pinner.repo })
    service.batching = true
    await member.give(impatient, 'b')
    await until(() => impatient.errors.some(({ message }) => /took a request .* and does not have it/.test(message)))
    service.batching = false
    await upToDate(impatient)
    await impatient.stop()
    impatient.errors.length = 0
    assert.equal(await textAt(await restoredFrom(service), member.keys), 'ab')
  })

  it('gives its new addresses for a pin that was waiting when it moved', async () => {
    const service = await startPinningService({ cluster: true, delegates: [] })
    const [before, member] = await Promise.all([mirroring(service), offlineMember()])
    service.paused = true
    await member.give(before)
    await polled(service)
    const repo = memoryRepo(before.repo)
    // Both listen for a moment, so that their ports differ.
    const moved = await mirroring(service, { timeoutMS: 100 }, { repo })
    await before.stop()
    await member.give(moved, 'b')
    await until(() => service.requests.filter(({ method }) => method === 'POST').length > 1)
    await polled(service)
    assert.ok([...service.pins.values()].at(-1).pin.origins.some(origin => origin.startsWith(`${moved.address}/`)))
    service.resume()
    await upToDate(moved)
    // With so short a timeout, a busy machine may miss an answer.
    assert.deepEqual([service.states(), reasons(moved).filter(reason => reason !== 'unavailable')], [['pinned'], []])
  })
})

describe('a restore from a pinning service that is in trouble', () => {
  it('fetches the pins that are listed as failed, and keeps them until it has pinned their logs again', async () => {
    const { service, pinner, member, finished } = await mirrored({ cluster: true })
    await pinner.stop()
    service.outage = 'failed'
    const restored = await mirroring(service)
    assert.equal(await restored.restore(), 1)
    await until(() => restored.errors.length > 0)
    assert.deepEqual([await textAt(restored, member.keys), service.holds(finished.pin.cid), reasons(restored)], ['a', true, ['pin-failed']])
    service.resume()
    await upToDate(restored)
    assert.deepEqual(service.states(), ['pinned'])
  })

  it('is incomplete if failed pins cannot be fetched', async () => {
    const { service, pinner } = await mirrored({ cluster: true })
    await Promise.all([pinner.stop(), service.helia.stop()])
    service.outage = 'failed'
    await assert.rejects((await mirroring(service, { timeoutMS: 1000 })).restore(), { reason: 'incomplete', message: /lists as failed/ })
  })

  it('believes an empty list only from a service that lists a new request', async () => {
    const { service, pinner } = await mirrored({ cluster: true })
    await pinner.stop()
    service.outage = 'unlisted'
    await assert.rejects((await mirroring(service, { timeoutMS: 1000 })).restore(), { reason: 'incomplete', message: /lists no pins/ })
    assert.deepEqual(service.states(), ['pinned'])
    service.resume()
    service.pins.clear()
    assert.deepEqual([await (await mirroring(service)).restore(), service.states()], [0, []])
  })

  it('tells of a pin that never finished, and is incomplete if its log has no other', async () => {
    const { service, pinner, member, finished } = await mirrored()
    service.paused = true
    await member.give(pinner, 'b')
    await until(() => service.pins.size === 2)
    await pinner.stop()
    const restored = await mirroring(service, { ...NEVER, timeoutMS: 2000 })
    assert.deepEqual([await restored.restore(), reasons(restored), await textAt(restored, member.keys)], [1, ['incomplete'], 'a'])
    service.pins.delete(finished.requestid)
    await assert.rejects(restored.restore(), { reason: 'incomplete' })
    restored.errors.length = 0
  })

  it('names an attachment that no pin had', async () => {
    const service = await startPinningService()
    const [small, member] = await Promise.all([mirroring(service, {}, { limits: { maxCollaborationBytes: CHUNK } }), offlineMember()])
    const { ref } = await attach(member.document)
    await assert.rejects(member.give(small), { name: 'PinnerLimitError' })
    await upToDate(small)
    const restored = await restoredFrom(service)
    assert.deepEqual(restored.errors.splice(0).map(({ name, message }) => [name, message.includes(ref.cid)]), [['UnavailableError', true]])
  })

  it('gets all of 1,001 pins that IPFS Cluster lists in no order, at scale', async function () {
    this.timeout(scaled(120_000, 900_000))
    const count = scaled(3, 1001)
    const service = await startPinningService({ cluster: true })
    const [source, pinner, { document, keys }] = await Promise.all([startPinner(), mirroring(service), offlineMember()])
    // Pins that hold no log make up the number, and are older than those that do.
    for (let index = count; index < 1001; index++) {
      service.pins.set(`filler ${index}`, { requestid: `filler ${index}`, status: 'pinned', created: '2020-01-01T00:00:00Z', pin: { cid: 'bafkqaaa', meta: { 'peer-base-app': 'test' } } })
    }
    for (let index = 0; index < count; index++) {
      const counter = await document.app.collaborate(`counter ${index}`, 'gcounter', { keys })
      counter.shared.inc()
      await source.import(counter.export())
      await counter.stop()
    }
    await pinner.import(source.export())
    await until(() => pinner.status().pinService.upToDate, 800_000)
    await pinner.stop()
    const restored = await mirroring(service, NEVER)
    assert.deepEqual([await restored.restore(), restored.status().collaborations], [count, count])

    // A proxy that holds the service to the specification's limit leaves no way to reach the last pin.
    service.intercept = ({ query }) => query.get('limit') > 1000 ? failure(400, 'BAD_REQUEST') : undefined
    await assert.rejects(restored.restore(), { reason: 'incomplete', message: /counts more pins than it lists/ })
  })
})
