import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import * as Automerge from '@automerge/automerge'
import PeerBase from 'peer-base'
import 'peer-base/automerge'
import { gather, join, readOnly } from '../support/apps.js'
import { collect, until } from '../support/until.js'

describe('the automerge type', () => {
  const type = 'automerge'
  const allHold = (peers, value) => until(() => peers.every(peer => isDeepStrictEqual(Automerge.toJS(peer.shared.value()), value)))

  it('merges concurrent changes, describes them as patches, and leaves earlier values alone', async () => {
    const peers = await gather(2, {}, { type })
    const changes = collect(peers[1].shared, 'change')
    peers[0].shared.change(doc => { doc.list = [1] })
    await allHold(peers, { list: [1] })
    assert.deepEqual(changes, [[{ patches: [{ action: 'put', path: ['list'], value: [] }, { action: 'insert', path: ['list', 0], values: [1] }] }, { fromSelf: false, author: peers[0].app.identity.id }]])
    const earlier = peers[0].shared.value()
    peers[0].shared.change(() => {})
    assert.equal(peers[0].shared.value(), earlier)
    peers[0].shared.change(doc => doc.list.unshift(0))
    peers[1].shared.change(doc => doc.list.push(2))
    await allHold(peers, { list: [0, 1, 2] })
    assert.deepEqual(earlier.list, [1])
  })

  it('brings in existing documents, and keeps them through snapshots and restarts', async () => {
    const options = { keys: await PeerBase.keys.generate(), maxDeltaRetention: 0 }
    let writer = await join(undefined, options, { type })
    for (const existing of [Automerge.from({ first: 1 }), Automerge.save(Automerge.from({ second: 2 }))]) {
      writer.shared.merge(existing)
      writer.shared.change(doc => { doc.visits = (doc.visits ?? 0) + 1 })
      await writer.stop()
      writer = await writer.app.collaborate('document', type, options)
    }
    await allHold([writer, await join(writer, options, { type })], { first: 1, second: 2, visits: 2 })
  })

  it('changes nothing on a bad call, a change that is too large, or read-only keys', async () => {
    const keys = await PeerBase.keys.generate()
    const writer = await join(undefined, { keys }, { type })
    const reader = await join(writer, { keys: await readOnly(keys) }, { type })
    writer.shared.change(doc => { doc.first = true })
    assert.throws(() => reader.shared.change(doc => { doc.bad = 1 }), { name: 'ReadOnlyError' })
    assert.throws(() => writer.shared.change(doc => { doc.bad = 1; assert.fail('no') }), { message: 'no' })
    assert.throws(() => writer.shared.change('x'), { name: 'InvalidArgumentError' })
    assert.throws(() => writer.shared.merge(new Uint8Array([1, 2, 3])), { name: 'InvalidArgumentError' })
    assert.throws(() => writer.shared.merge({}), { name: 'InvalidArgumentError' })
    assert.throws(() => writer.shared.change(doc => { doc.bad = new Uint8Array(randomBytes(17_000_000)) }), { name: 'ChangeTooLargeError' })
    writer.shared.change(doc => { doc.second = true })
    await allHold([writer, reader], { first: true, second: true })
  })
})
