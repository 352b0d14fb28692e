import assert from 'node:assert/strict'
import { MemoryBlockstore } from 'blockstore-core'
import { MemoryDatastore } from 'datastore-core'
import PeerBase from 'peer-base'
import { createApp, idOf, join, untilAllHave } from '../support/apps.js'

describe('a strict app', () => {
  const refusal = message => ({ name: 'InvalidOptionError', message })

  it('opens a collaboration without keys only if it is said to be public', async () => {
    const app = createApp({ strict: true })
    const keys = await PeerBase.keys.generate()
    for (const options of [undefined, {}, { keys: null }, { keys: undefined }, { public: false }]) {
      await assert.rejects(app.collaborate('document', 'text', options), refusal(/option keys is missing.*public: true/))
    }
    await assert.rejects(app.collaborate('document', 'text', { keys, public: true }), refusal(/with keys is not public/))
    await assert.rejects(app.collaborate('document', 'text', { public: 'false' }), refusal(/public must be true or false/))
    assert.equal((await app.collaborate('document', 'text', { keys, public: false })).access, 'owner')

    const open = await app.collaborate('document', 'text', { public: true })
    open.shared.insertAt(0, 'for all')
    await untilAllHave([await join(open, { keys: null })], 'for all')
    await assert.rejects(app.collaborate('document', 'text'), refusal(/keys is missing/))
  })

  it('refuses an unknown option of its own at any depth, and names the nearest', () => {
    const cases = [
      [{ trustedPinner: [] }, /no option called "trustedPinner". Did you mean "trustedPinners"\?/],
      [{ bootstrap: [] }, /"bootstrap". Did you mean "ipfs.bootstrap"/],
      [{ ipfs: { boostrap: undefined } }, /"ipfs.boostrap". Did you mean "ipfs.bootstrap"/],
      [{ ipfs: { relay: { relayWsAddr: 'ws://127.0.0.1:1' } } }, /Did you mean "ipfs.relay.relayWSAddr"/],
      [{ ipfs: { repo: { datastore: new MemoryDatastore(), blockstore: new MemoryBlockstore(), levl: 1 } } }, /Did you mean "ipfs.repo.level"/],
      [{ ipfs: { iceServers: [{ urls: 'turn:127.0.0.1', credentials: 'x' }] } }, /Did you mean "ipfs.iceServers.credential"/],
      [{ identityProof: { verfy () {} } }, /Did you mean "identityProof.verify"/],
      [{ transport: { colour: 1 } }, /"transport.colour". The options there are: transport.maxThrottleDelayMS$/]
    ]
    for (const [options, message] of cases) {
      assert.throws(() => PeerBase('test', { strict: true, ...options }), refusal(message))
      assert.equal(PeerBase('test', { strict: false, ...options }).name, 'test')
    }
    assert.throws(() => PeerBase('test', { strict: 'yes' }), refusal(/strict must be true or false/))
  })

  it('takes every documented option', async () => {
    const other = createApp()
    await other.start()
    class Wallet {
      account = 'mine'
      create () { return this.account }
    }
    const [address, repo] = ['ws://127.0.0.1:1', { datastore: new MemoryDatastore(), blockstore: new MemoryBlockstore() }]
    const iceServers = ['stun:127.0.0.1', { urls: 'turn:127.0.0.1', username: 'me', credential: 'secret' }]
    assert.equal(PeerBase('test', {
      strict: true,
      ipfs: { repo, swarm: [], announce: address, bootstrap: address, relay: { relayWSAddr: address, apiAddr: 'http://127.0.0.1:1' }, mdns: false, iceServers },
      transport: { maxThrottleDelayMS: 1 },
      identity: other.identity,
      identityProof: new Wallet(),
      trustedPinners: idOf(other),
      targetGlobalMembershipGossipFrequencyMS: 1,
      samplingIntervalMS: 1,
      urgencyFrequencyMultiplier: 1
    }).identity.id, other.identity.id)

    const numbers = ['debouncePushMS', 'debouncePushToPinnerMS', 'saveDebounceMS', 'maxDeltaRetention', 'deltaTrimTimeoutMS', 'debounceResetConnectionsMS', 'receiveTimeoutMS']
    const options = { ...Object.fromEntries(numbers.map(name => [name, 100])), public: true, indexBy: 'id', storeStrategyName: 'memory' }
    assert.equal((await createApp({ strict: true }).collaborate('people', 'documents', options)).type, 'documents')
  })

  it('refuses an unknown option of a collaboration', async () => {
    const app = createApp({ strict: true })
    await assert.rejects(app.collaborate('document', 'text', { public: true, saveDebounce: 0 }), refusal(/"saveDebounce". Did you mean "saveDebounceMS"/))
    await assert.rejects(app.collaborate('document', 'text', { key: null }), refusal(/"key". Did you mean "keys"/))
    await assert.rejects(app.collaborate('people', 'documents', { public: true, indexby: 'id' }), refusal(/Did you mean "indexBy"/))
  })

  it("refuses an unknown option of a collaboration's calls, before they do anything", async () => {
    const keys = await PeerBase.keys.generate()
    const document = await createApp({ strict: true }).collaborate('document', 'text', { keys })
    const { attachments, replication } = document
    const ref = await attachments.add(Uint8Array.of(1), { type: 'image/png' })
    const checkpoint = await document.checkpoint()
    const calls = [
      ['indexBy', options => document.sub('people', 'documents', options)],
      ['signal', options => document.synced(options)],
      ['signal', options => document.recover(options)],
      ['signal', options => document.import(new Uint8Array(), options)],
      ['skipMissing', options => document.export(options)],
      ['onProgress', options => document.valueAt(checkpoint, options)],
      ['maxSteps', options => document.undoManager(options)],
      ['force', options => document.rotateKeys({ keep: {}, ...options })],
      ['count', options => replication.whenPinned(options)],
      ['type', options => attachments.add(Uint8Array.of(2), options)],
      ['timeoutMS', options => attachments.get(ref, options)],
      ['timeoutMS', options => attachments.restore(ref, options)],
      ['timeoutMS', options => attachments.missing(options)],
      ['unusedForMS', options => attachments.removeUnused(options)]
    ]
    for (const [name, call] of calls) {
      await assert.rejects(async () => call({ [`${name}s`]: 1 }), refusal(new RegExp(`"${name}s". Did you mean "${name}"`)))
    }
    assert.deepEqual([document.keys.read.equals(keys.read), attachments.list()], [true, [ref.cid]])
    assert.equal((await document.sub('people', 'documents', { indexBy: 'id' })).type, 'documents')
    assert.equal((await (await join(undefined)).sub('people', 'documents', { indexBys: 'id' })).type, 'documents')
  })
})
