import assert from 'node:assert/strict'
import { createPinner, keys as keyFunctions } from 'peer-base'
import { startPinner } from '../../support/apps.js'
import { CHUNK } from '../../support/blobs.js'
import { failure, startPinningService, TOKEN } from '../../support/pinning-service.js'
import { until } from '../../support/until.js'
import { attach, listed, memoryRepo, open, readFrom, type } from '../documents.js'
import { mirroring, NEVER, offlineMember, polled, reasons, restoredFrom, textAt, upToDate, writes } from './mirroring.js'

describe('a pinner with a pinning service', () => {
  it('is restored after losing its disk, with snapshots, attachments, checkpoints and closed logs', async () => {
    // It names no node that can be dialled, so it has to dial the origins, and the operator has to name its node.
    const service = await startPinningService({ delegates: ['nonsense'] })
    const [pinner, first] = await Promise.all([mirroring(service), keyFunctions.generate()])
    const document = await open(pinner, first)
    const attachment = await attach(document)
    await type(document, 'old')
    const checkpoint = await document.checkpoint()
    await document.replication.whenPinned()
    await upToDate(pinner)

    // At no moment may the attachment be without a finished pin.
    const bare = []
    service.intercept = ({ method }, carryOut) => {
      const answer = carryOut()
      method === 'DELETE' && !service.holds(attachment.ref.cid) && bare.push(service.states())
      return answer
    }
    const keys = await document.rotateKeys({ keep: {} })
    await type(document, ' new')
    await until(() => pinner.status().pinService.pinned === 2 && pinner.status().bytes < 2 * CHUNK)
    await document.app.stop()
    await upToDate(pinner)
    assert.deepEqual([service.states(), bare, pinner.claims()], [['pinned', 'pinned'], [], 0])
    assert.deepEqual([...service.pins.values()].map(({ pin }) => pin.meta['peer-base-id']).sort(), (await listed(pinner)).map(({ id }) => id))
    await pinner.stop()

    const lost = await mirroring(service, { timeoutMS: 300 })
    await assert.rejects(lost.restore(), { name: 'UnavailableError', message: /No IPFS node .* names \["nonsense"\]/ })
    service.requests.length = 0
    const restored = await restoredFrom(service, { peers: service.addresses, debounceMS: 0 })
    await upToDate(restored)
    assert.deepEqual([writes(service), restored.status().pinService.pinned], [[], 2])
    const reader = await readFrom(restored, keys)
    assert.deepEqual([reader.shared.value(), await reader.valueAt(checkpoint), await attachment.isIn(reader)], ['old new', 'old', true])
    await assert.rejects(readFrom(restored, first), { name: 'AccessRevokedError' })
  })

  it('lets the old pin go only when the new one is pinned, and has one under way at a time', async () => {
    const service = await startPinningService({ dials: false })
    const [pinner, member] = await Promise.all([mirroring(service), offlineMember()])
    await member.give(pinner)
    await upToDate(pinner)
    const [old] = service.pins.keys()

    service.paused = true
    await member.give(pinner, 'b')
    await until(() => service.pins.size === 2)
    await member.give(pinner, 'c')
    await polled(service)
    assert.deepEqual([service.states(), service.pins.has(old), pinner.status().pinService.waiting], [['pinned', 'queued'], true, 1])
    service.resume()
    await upToDate(pinner)
    assert.deepEqual([writes(service), service.states(), service.pins.has(old)], [['POST', 'POST', 'DELETE', 'POST', 'DELETE'], ['pinned'], false])
    assert.equal(await textAt(await restoredFrom(service), member.keys), 'abc')

    await pinner.remove((await listed(pinner))[0].id)
    await upToDate(pinner)
    assert.deepEqual([service.states(), pinner.keysBelow('mirror/'), pinner.keysBelow('claim'), pinner.status().pinService.pinned], [[], [], [], 0])
  })

  it('keeps the blocks of a pin that is being fetched, though the log lets them go', async () => {
    const service = await startPinningService()
    const [before, member] = await Promise.all([startPinner(), offlineMember()])
    const { ref } = await attach(member.document)
    await member.give(before)
    const pinner = await mirroring(service, NEVER, { removalGraceMS: 0 })
    await pinner.import(before.export())
    await pinner.stop()
    service.paused = true
    await pinner.start()
    await until(() => service.pins.size === 1)
    await member.document.attachments.remove(ref)
    await member.give(pinner)
    await until(() => pinner.status().bytes < CHUNK)
    service.resume()
    await until(() => pinner.status().pinService.pinned === 1 && pinner.keysBelow('block-data/').length === 0)
    assert.ok(service.holds(ref.cid))
  })

  it('never lets a pinner that has less take the place of a fuller pin, and merges them all on restoring', async () => {
    const service = await startPinningService()
    const [full, ann] = await Promise.all([mirroring(service), offlineMember()])
    const attachment = await attach(ann.document)
    await ann.give(full)
    await upToDate(full)
    await full.stop()
    const [fuller] = service.pins.keys()

    const small = await mirroring(service, {}, { limits: { maxCollaborationBytes: CHUNK } })
    await assert.rejects(small.restore(), error => error.reason === 'incomplete' && error.cause.limit === 'maxCollaborationBytes')
    await (await offlineMember('document', ann.keys)).give(small, 'b')
    await upToDate(small)
    assert.deepEqual([reasons(small), service.states(), service.pins.has(fuller)], [['incomplete'], ['pinned', 'pinned'], true])
    await small.stop()

    const restored = await restoredFrom(service, { debounceMS: 0 })
    await upToDate(restored)
    assert.deepEqual(service.states(), ['pinned'])
    const reader = await readFrom(await restoredFrom(service), ann.keys)
    assert.deepEqual([[...reader.shared.value()].sort(), await attachment.isIn(reader)], [['a', 'b'], true])
  })

  it('keeps its own older pin when its log has been damaged, until a restore mends that', async () => {
    const service = await startPinningService({ cluster: true })
    const [pinner, ann] = await Promise.all([mirroring(service), offlineMember()])
    await ann.give(pinner)
    await upToDate(pinner)
    await pinner.stop()
    pinner.keysBelow('log/').forEach(key => pinner.repo.datastore.put(key, Uint8Array.of(1)))
    await pinner.start()
    await (await offlineMember('document', ann.keys)).give(pinner, 'b')
    await upToDate(pinner)
    assert.deepEqual(service.states(), ['pinned', 'pinned'])
    await pinner.restore()
    await upToDate(pinner)
    assert.deepEqual([service.states(), (await textAt(await restoredFrom(service), ann.keys)).length], [['pinned'], 2])
    assert.deepEqual(new Set(pinner.errors.splice(0).map(({ name }) => name)), new Set(['DamagedStoreError']))
  })

  for (const method of ['POST', 'GET', 'DELETE']) {
    it(`leaks no pin or block when it loses power during a ${method}`, async () => {
      const service = await startPinningService()
      const [pinner, member] = await Promise.all([mirroring(service), offlineMember()])
      await member.give(pinner)
      await upToDate(pinner)
      // The disk as it is while the service has the request, and the pinner has no answer.
      let disk
      service.intercept = (request, carryOut) => request.method !== method || disk !== undefined
        ? undefined
        : new Promise(() => {
          disk = memoryRepo(pinner.repo)
          carryOut()
        })
      await member.give(pinner, 'b')
      await until(() => disk !== undefined)
      await pinner.stop()

      const next = await mirroring(service, {}, { repo: disk })
      await upToDate(next)
      assert.deepEqual([writes(service), service.states(), disk.keysBelow('claim')], [['POST', 'POST', 'DELETE', ...method === 'DELETE' ? ['DELETE'] : []], ['pinned'], []])
    })
  }

  it('finds at a start what was removed without the service, and what the service has lost', async () => {
    const service = await startPinningService()
    const pinner = await mirroring(service)
    for (const name of ['removed', 'lost']) {
      await (await offlineMember(name)).give(pinner)
    }
    await upToDate(pinner)
    const ids = Object.fromEntries((await listed(pinner)).map(({ name, id }) => [name, id]))
    await pinner.stop()
    const unmirrored = await startPinner({ repo: pinner.repo })
    await unmirrored.remove(ids.removed)
    await unmirrored.stop()
    service.pins.forEach(({ pin }, id) => pin.meta['peer-base-id'] === ids.lost && service.pins.delete(id))
    await pinner.start()
    await upToDate(pinner)
    assert.deepEqual([...service.pins.values()].map(({ pin, status }) => [pin.meta['peer-base-id'], status]), [[ids.lost, 'pinned']])

    await pinner.stop()
    service.requests.length = 0
    await pinner.start()
    await upToDate(pinner)
    assert.deepEqual([service.requests.length, pinner.status().activeCollaborations], [1, 0])
  })

  it('names each failure, keeps the old pin through it, honours Retry-After, and never shows the token', async () => {
    const service = await startPinningService()
    const [pinner, member] = await Promise.all([mirroring(service, { pollIntervalMS: 1 }), offlineMember()])
    await member.give(pinner)
    await upToDate(pinner)
    for (const [reason, answer] of [
      ['unauthorized', failure(401, 'UNAUTHORIZED', `Not ${TOKEN}`)],
      ['forbidden', failure(403, 'FORBIDDEN')],
      ['insufficient-funds', failure(409, 'INSUFFICIENT_FUNDS')],
      ['unavailable', [502, '<html>']],
      ['rejected', [307, '', { location: `${service.url}/pins/elsewhere` }]],
      ['invalid-response', [202, ' '.repeat(17 * 2 ** 20)]],
      ['pin-failed', undefined],
      ['rate-limited', failure(429, 'SLOW_DOWN', undefined, { 'retry-after': '1' })]
    ]) {
      const [old] = service.pins.keys()
      service.requests.length = 0
      service.failure = answer === undefined ? 'The DAG is too big' : undefined
      service.intercept = ({ method }) => method === 'POST' ? answer : undefined
      await member.give(pinner)
      await until(() => pinner.status().pinService.error?.reason === reason)
      const { error, upToDate: isUpToDate } = pinner.status().pinService
      assert.deepEqual([error.name, isUpToDate, service.pins.has(old), error.stack.includes(TOKEN), reasons(pinner)], ['PinServiceError', false, true, false, [reason]])
      Object.assign(service, { failure: undefined, intercept: () => undefined })
      await upToDate(pinner)
      assert.deepEqual([service.states(), pinner.status().pinService.error, pinner.claims()], [['pinned'], undefined, 0])
      assert.ok(service.requests.every(({ id }) => id !== 'elsewhere'))
    }
    assert.ok(service.requests[1].time - service.requests[0].time >= 1000)

    const stranger = await mirroring(service, { token: 'wrong' })
    await assert.rejects(stranger.restore(), { reason: 'unauthorized', message: /HTTP 401.*No such token: Bearer \[token\]/ })
    await until(() => stranger.status().pinService.error !== undefined)
    assert.deepEqual(reasons(stranger), ['unauthorized'])
  })

  it('pages through pins that share a time, passes over those of others, and says if some cannot be listed', async () => {
    const service = await startPinningService()
    const [pinner, { document, keys }] = await Promise.all([mirroring(service), offlineMember()])
    for (const name of 'abcde') {
      const other = await document.app.collaborate(name, 'gcounter', { keys })
      other.shared.inc()
      await pinner.import(other.export())
    }
    await upToDate(pinner)
    await pinner.stop()
    const pins = [...service.pins.values()]
    const date = seconds => pins.forEach((pin, index) => { pin.created = `2020-01-01T00:00:0${seconds[index]}Z` })
    service.pins.set('foreign', { ...pins[0], requestid: 'foreign', pin: { cid: pins[0].pin.cid, meta: null } })
    let isBusy = false
    // It ignores the filter on meta, and every other request finds it busy.
    service.intercept = ({ query }) => {
      query.delete('meta')
      return query.get('limit') !== '1' && (isBusy = !isBusy) ? failure(503, 'BUSY') : undefined
    }
    service.pageSize = 2
    date([1, 2, 2, 3, 3])
    const restored = await mirroring(service, NEVER)
    assert.equal(await restored.restore(), 5)
    date([1, 2, 2, 2, 3])
    await assert.rejects(restored.restore(), { reason: 'incomplete', message: /counts more pins than it lists/ })
    service.intercept = ({ query }) => query.delete('before')
    await assert.rejects(restored.restore(), { reason: 'incomplete', message: /counts more pins than it lists/ })
  })

  it('refuses a pin that is not what its meta says, and restores the rest', async () => {
    const service = await startPinningService()
    const [pinner, member] = await Promise.all([mirroring(service), offlineMember()])
    await member.give(pinner)
    await upToDate(pinner)
    const [status] = service.pins.values()
    service.pins.set('lie', { ...status, requestid: 'lie', pin: { ...status.pin, meta: { ...status.pin.meta, 'peer-base-id': '0'.repeat(64) } } })
    const restored = await mirroring(service, NEVER)
    await assert.rejects(restored.restore(), { reason: 'incomplete', message: /^1 of .* another collaboration/ })
    assert.deepEqual([reasons(restored), restored.status().collaborations], [['incomplete'], 1])
  })

  it('checks its options without quoting a secret', async () => {
    const make = options => () => createPinner('test', { ipfs: { repo: false }, pinService: { url: 'https://pins.invalid', token: TOKEN, ...options } })
    for (const [options, expected] of [
      [{ url: 'http://pins.invalid' }, /must be https/],
      [{ url: 'http://127.0.0.1.pins.invalid' }, /must be https/],
      [{ url: `https://me:${TOKEN}@pins.invalid` }, /no password/],
      [{ url: TOKEN }, /must be a URL/],
      [{ token: `${TOKEN}\nmore` }, /token must be/],
      [{ token: undefined }, /token must be/]
    ]) {
      assert.throws(make(options), ({ name, message }) => name === 'InvalidOptionError' && expected.test(message) && !message.includes(TOKEN))
    }
    assert.doesNotThrow(make({ url: 'http://pins.invalid', allowHttp: true }))
    await assert.rejects((await startPinner()).restore(), { name: 'InvalidOptionError' })
  })
})
