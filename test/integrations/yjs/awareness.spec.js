import assert from 'node:assert/strict'
import PeerBase from 'peer-base'
import { createAwareness } from 'peer-base/yjs'
import { Awareness, encodeAwarenessUpdate, applyAwarenessUpdate } from 'y-protocols/awareness'
import * as Y from 'yjs'
import { gather, idOf, join, readOnly } from '../../support/apps.js'
import { collect, until } from '../../support/until.js'

describe('createAwareness', () => {
  const type = 'yjs'
  const ownPresence = peer => peer.presence.get().get(idOf(peer.app))

  it('has the members of the y-protocols class, and its events for local calls', async () => {
    const peer = await join(undefined, {}, { type })
    const [ours, theirs] = [createAwareness(peer), new Awareness(peer.shared.doc)]
    const members = [...Object.keys(theirs), ...[Awareness.prototype, Object.getPrototypeOf(Awareness.prototype)].flatMap(Object.getOwnPropertyNames)]
    const [ourLog, theirLog] = [ours, theirs].map(awareness => {
      const log = [awareness.clientID, awareness.getLocalState()]
      for (const event of ['change', 'update']) {
        awareness.on(event, (...args) => log.push([event, ...args, [...awareness.getStates()], awareness.meta.get(awareness.clientID).clock]))
      }
      awareness.once('change', () => log.push('once'))
      awareness.on('destroy', given => log.push(given === awareness))
      awareness.setLocalStateField('user', { name: 'Ada' })
      awareness.setLocalStateField('user', { name: 'Ada' })
      awareness.setLocalState(null)
      awareness.setLocalStateField('ignored', true)
      awareness.setLocalState({ back: true })
      awareness.destroy()
      return log
    })
    assert.deepEqual(members.filter(name => !(name in ours)), [])
    assert.deepEqual(ourLog, theirLog)
    assert.equal(ownPresence(peer), undefined)
  })

  it('carries states as JSON, from readers too, and drops those of leavers', async () => {
    const keys = await PeerBase.keys.generate()
    const writer = await join(undefined, { keys }, { type })
    const text = writer.shared.doc.getText('body')
    text.insert(0, 'hello')
    const mine = createAwareness(writer)
    const changes = collect(mine, 'change')
    const cursor = Y.createRelativePositionFromTypeIndex(text, 2)
    mine.setLocalStateField('cursor', cursor)

    const reader = await join(writer, { keys: await readOnly(keys) }, { type })
    await until(() => reader.presence.get().size === 1)
    const theirs = createAwareness(reader)
    assert.deepEqual(theirs.getStates().get(mine.clientID), JSON.parse(JSON.stringify({ cursor })))
    await until(() => mine.getStates().has(theirs.clientID))
    theirs.setLocalStateField('user', 'Bo')
    await until(() => mine.getStates().get(theirs.clientID).user === 'Bo')

    const stock = new Awareness(new Y.Doc())
    applyAwarenessUpdate(stock, encodeAwarenessUpdate(mine, [theirs.clientID]))
    stock.destroy()
    assert.deepEqual(stock.getStates().get(theirs.clientID), { user: 'Bo' })

    await reader.stop()
    await until(() => mine.getStates().size === 1)
    theirs.setLocalState({ late: true })
    const none = { added: [], updated: [], removed: [] }
    assert.deepEqual(changes.slice(1), ['added', 'updated', 'removed'].map(kind => [{ ...none, [kind]: [theirs.clientID] }, idOf(reader.app)]))
  })

  it("lets no peer set another's state, and ignores malformed ones", async () => {
    const [here, honest, forger] = await gather(3, {}, { type })
    const [mine, theirs] = [here, honest].map(createAwareness)
    theirs.setLocalState({ user: 'honest' })
    await until(() => mine.getStates().get(theirs.clientID)?.user === 'honest')
    let round = 0
    async function claim (awareness) {
      forger.presence.set({ awareness, round: ++round })
      await until(() => here.presence.get().get(idOf(forger.app))?.round === round)
      assert.deepEqual([mine.getLocalState(), mine.getStates().get(theirs.clientID)], [{}, { user: 'honest' }])
    }
    for (const { clientID } of [mine, theirs]) {
      await claim({ clientID, json: '{"user":"forger"}' })
      assert.equal(mine.getStates().size, 3)
      await claim({ clientID, json: 'null' })
    }
    for (const malformed of [null, 'text', { clientID: '1', json: '{}' }, { clientID: 2 ** 32, json: '{}' }, { clientID: 1, json: '{' }, { clientID: 1, json: '[]' }]) {
      await claim(malformed)
      assert.deepEqual([mine.getStates().size, mine.meta.size], [2, 2])
    }
  })

  it('shares presence with the app and with another awareness', async () => {
    const peer = await join(undefined, {}, { type })
    peer.presence.set({ page: 1 })
    const awareness = createAwareness(peer)
    awareness.setLocalState({ user: 'Ada' })
    const sent = { clientID: awareness.clientID, json: '{"user":"Ada"}' }
    assert.deepEqual(ownPresence(peer), { page: 1, awareness: sent })
    peer.presence.set({ page: 2 })
    createAwareness(peer).destroy()
    assert.throws(() => awareness.setLocalState({ big: 'x'.repeat(70_000) }), PeerBase.ChangeTooLargeError)
    assert.deepEqual([ownPresence(peer), awareness.getLocalState()], [{ page: 2, awareness: sent }, { user: 'Ada' }])
    awareness.destroy()
    assert.deepEqual([ownPresence(peer), peer.presence.listenerCount('change')], [{ page: 2 }, 0])
  })

  it('refuses a collaboration of another type', async () => {
    for (const wrong of [undefined, await join()]) {
      assert.throws(() => createAwareness(wrong), PeerBase.InvalidArgumentError)
    }
  })
})
