import assert from 'node:assert/strict'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { addressesOf, createApp, gather, idOf, join, readOnly, untilAllHave } from '../support/apps.js'
import { startProcess } from '../support/process.js'
import { collect, until } from '../support/until.js'

describe('a collaboration', () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  it('is one object for one name and keys, until it is stopped', async () => {
    const app = createApp()
    const open = async (options = { keys }) => app.collaborate('document', 'text', options)
    const [first, second] = await Promise.all([open(), open({ keys: await PeerBase.keys.uriDecode(PeerBase.keys.uriEncode(keys)) })])
    assert.equal(first, second)
    assert.deepEqual([first.name, first.app, app.name], ['document', app, 'test'])
    assert.deepEqual([first, first.shared, app, undefined].map(PeerBase.isCollaboration), [true, false, false, false])
    assert.notEqual(await open({}), first)
    await assert.rejects(open({ keys: await readOnly(keys) }), { name: 'AlreadyOpenError' })

    first.shared.insertAt(0, 'kept')
    const [, third] = await Promise.all([first.stop(), open()])
    assert.notEqual(third, first)
    assert.equal(third.shared.value(), 'kept')
    assert.equal(await open(), third)
  })

  it('refuses to open as another type than it holds, and loses nothing', async () => {
    const writer = await join(undefined, { keys })
    writer.shared.insertAt(0, 'kept')
    const mismatch = { name: 'TypeMismatchError', message: /holds the type "text", and was opened as "gset"/ }
    await assert.rejects(writer.app.collaborate('document', 'gset', { keys }), mismatch)
    const confused = await join(writer, { keys }, { type: 'gset' })
    assert.match((await once(confused, 'error'))[0].message, mismatch.message)
    await Promise.all([writer.app.stop(), confused.stop()])
    await assert.rejects(confused.app.collaborate('document', 'gset', { keys }), mismatch)
    assert.equal((await confused.app.collaborate('document', 'text', { keys })).shared.value(), 'kept')
  })

  it('gives the identical value until the next change, and never alters it', async () => {
    const { shared } = await join(undefined, {}, { type: 'rga' })
    shared.push('a')
    const value = shared.value()
    assert.throws(() => shared.removeAt(5), { name: 'InvalidArgumentError' })
    shared.insertAllAt(0, [])
    assert.equal(shared.value(), value)
    shared.insertAllAt(1, ['b', 'c', 'd'])
    shared.removeAt(1, 2)
    assert.deepEqual([value, shared.value()], [['a'], ['a', 'd']])
  })

  it('tells of each change, and of where it came from', async () => {
    const peers = await gather(2)
    const heard = peers.map(peer => [collect(peer.shared, 'change'), collect(peer.shared, 'state changed'), collect(peer, 'state changed')])
    peers[0].shared.insertAt(0, 'hi')
    const change = { index: 0, deleteCount: 0, insert: 'hi' }
    const author = peers[0].app.identity.id
    assert.deepEqual(heard[0], [[[change, { fromSelf: true, author }]], [true], [true]])
    await untilAllHave(peers, 'hi')
    assert.deepEqual(heard[1], [[[change, { fromSelf: false, author }]], [false], [false]])
  })

  it('keeps events in order when a listener edits', async () => {
    const [writer, editor] = await gather(2)
    const mirror = []
    editor.shared.on('change', (_, { fromSelf }) => fromSelf || editor.shared.insertAt(editor.shared.length, '!'))
    editor.shared.on('change', ({ index, deleteCount, insert }) => mirror.splice(index, deleteCount, ...insert))
    writer.shared.insertAt(0, 'bd')
    await untilAllHave([writer], 'bd!')
    writer.shared.insertAt(0, 'a')
    writer.shared.insertAt(2, 'c')
    await untilAllHave([writer, editor], 'abcd!!!')
    assert.equal(mirror.join(''), 'abcd!!!')
  })

  it('counts its members and links, and tells when members come and go', async () => {
    const first = await join(undefined, { keys })
    const changes = collect(first, 'membership changed')
    const counts = () => [first.outboundConnectionCount(), first.inboundConnectionCount()].join()
    assert.deepEqual([first.peers(), counts()], [new Set([idOf(first.app)]), '0,0'])
    const second = await join(first, { keys })
    await until(() => counts() === '1,1')
    await second.stop()
    await until(() => counts() === '0,0' && changes.length === 2)
    assert.deepEqual(changes, [new Set([idOf(first.app), idOf(second.app)]), new Set([idOf(first.app)])])
  })

  it('has the data by the time that it has synced', async () => {
    const first = await join(undefined, { keys })
    first.shared.insertAt(0, 'already here')
    const second = await join(first, { keys })
    const seen = []
    second.on('state changed', () => seen.push('changed')).on('synced', () => seen.push(second.shared.value()))
    await second.synced()
    assert.deepEqual(seen, ['changed', 'already here'])
  })

  it('gives up waiting to sync when aborted or stopped', async () => {
    const alone = await join(undefined)
    const controller = new AbortController()
    const aborted = alone.synced({ signal: controller.signal })
    controller.abort()
    await assert.rejects(aborted, { name: 'AbortError' })
    await assert.rejects(alone.synced({ signal: controller.signal }), { name: 'AbortError' })
    await assert.rejects(alone.synced({ signal: 5000 }), { name: 'InvalidOptionError' })
    await Promise.all([assert.rejects(alone.synced(), { name: 'StoppedError' }), alone.stop()])
  })

  it('saves, hands over unsent changes and refuses new ones when it stops', async () => {
    const [leaver, stayer] = await gather(2, { debouncePushMS: 600_000, saveDebounceMS: 600_000 })
    const events = []
    leaver.on('saved', () => events.push('saved')).on('stopped', () => events.push('stopped'))
    leaver.shared.insertAt(0, 'sent')
    await untilAllHave([stayer], 'sent')
    leaver.shared.insertAt(4, ' and unsent')
    const stops = [leaver.stop(), leaver.stop()]
    assert.throws(() => leaver.shared.insertAt(0, 'late'), { name: 'StoppedError' })
    await Promise.all(stops)
    assert.deepEqual([stayer.shared.value(), leaver.shared.value(), events], ['sent and unsent', 'sent and unsent', ['saved', 'stopped']])
  })

  it('hands over to a connected peer when it is opened, edited and stopped in one breath', async () => {
    const [stayer, leaver] = await gather(2, { keys })
    await leaver.stop()
    const brief = await leaver.app.collaborate('document', 'text', { keys })
    brief.shared.insertAt(0, 'in passing')
    await brief.stop()
    assert.equal(stayer.shared.value(), 'in passing')
  })

  it('hands over to a bootstrap peer that it is still dialling', async () => {
    const stayer = await join(undefined, { keys })
    const brief = await join(stayer, { keys })
    brief.shared.insertAt(0, 'in passing')
    await brief.app.stop()
    assert.equal(stayer.shared.value(), 'in passing')
  })

  it("reports a listener's error to its own listener, or else to the app's, and goes on", async () => {
    const [writer, remote] = await gather(2)
    const fault = new Error('in a listener')
    remote.shared.on('change', () => { throw fault })
    writer.shared.insertAt(0, 'a')
    await untilAllHave([remote], 'a')
    const own = collect(remote, 'error')
    remote.shared.insertAt(1, 'b')
    await untilAllHave([writer], 'ab')
    assert.deepEqual([remote.app.errors.splice(0), own], [[fault], [fault]])
  })

  it('prints an error that has no listener, and does not crash', async () => {
    const peer = startProcess()
    await peer.run(async ({ PeerBase }) => {
      const document = await PeerBase('test', { ipfs: { repo: false } }).collaborate('document', 'text')
      document.on('state changed', () => { throw new Error('unheard') })
      document.shared.insertAt(0, 'a')
      document.on('error', () => { throw new Error('from the error listener') })
      document.shared.insertAt(0, 'b')
      await document.app.stop()
    })
    assert.equal(await peer.release(), 0)
    assert.match(peer.stderr, /no listener for this error: Error: unheard.*listener threw: Error: from the error listener/s)
  })
})

describe('an app', () => {
  it('can be started and stopped twice, and while the other runs', async () => {
    const app = createApp()
    await app.stop()
    await Promise.all([app.start(), app.start(), app.stop(), app.stop()])
    assert.equal(app.ipfs.status, 'stopped')
    const id = idOf(app)
    await Promise.all([app.start(), app.stop(), app.start()])
    assert.deepEqual([app.ipfs.status, idOf(app), (await addressesOf(app)).length], ['started', id, 1])
  })

  it('stops every collaboration, those still opening too', async () => {
    const app = createApp()
    const open = await app.collaborate('open', 'text')
    const [opening, , later] = await Promise.all([app.collaborate('opening', 'text'), app.stop(), app.collaborate('open', 'text')])
    for (const stopped of [open, opening]) {
      assert.throws(() => stopped.shared.insertAt(0, 'x'), { name: 'StoppedError' })
    }
    later.shared.insertAt(0, 'x')
    assert.equal(app.ipfs.status, 'started')
  })
})
