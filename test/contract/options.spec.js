import assert from 'node:assert/strict'
import { mock } from 'node:test'
import PeerBase from 'peer-base'
import { readAppOptions } from '../../dist/app/options.js'
import { readCollaborationOptions } from '../../dist/collaboration/options.js'
import { PinnedLogs } from '../../dist/pinner/logs/pinned-logs.js'
import { gather, startPinner } from '../support/apps.js'
import { afterTest } from '../support/cleanup.js'
import { until } from '../support/until.js'

// What each timing option does is tested in virtual time, which hands the settings straight to a
// collaboration. These cover the rest: the defaults, and the way from a real app's options to there.
describe('options', () => {
  it('have their documented defaults in an app', () => {
    const { gossip, bootstrap, relayApi, maxThrottleDelayMS } = readAppOptions('test')
    assert.deepEqual(gossip, { samplingIntervalMS: 1000, targetGlobalMembershipGossipFrequencyMS: 1000, urgencyFrequencyMultiplier: 10 })
    assert.deepEqual([bootstrap, relayApi, maxThrottleDelayMS], [[], undefined, 500])
  })

  it('have their documented defaults in a collaboration', () => {
    const defaults = {
      maxDeltaRetention: 1000,
      deltaTrimTimeoutMS: 1000,
      debounceResetConnectionsMS: 1000,
      debouncePushMS: 200,
      debouncePushToPinnerMS: 5000,
      receiveTimeoutMS: 3000,
      saveDebounceMS: 3000,
      storeStrategyName: 'hybrid-ipfs-repo'
    }
    const { settings } = readCollaborationOptions()
    assert.deepEqual(settings, { ...settings, ...defaults })
  })

  it('let a pinner keep an idle collaboration for a minute by default', async () => {
    const open = mock.method(PinnedLogs, 'open')
    afterTest(() => open.mock.restore())
    await startPinner()
    assert.equal(open.mock.calls[0].arguments[0].idleTimeoutMS, 60_000)
  })

  it("set the pace of a real app's membership gossip", async () => {
    const pairs = [await gather(2, {}, { targetGlobalMembershipGossipFrequencyMS: 10, samplingIntervalMS: 10 }), await gather(2)]
    const [brisk, usual] = pairs.map(([{ app }]) => mock.method(app.ipfs.libp2p.services.pubsub, 'publish').mock)
    await until(() => brisk.callCount() >= 40)
    assert.ok(usual.callCount() < 20, `${usual.callCount()} reports at the default pace`)
  })

  it('are tolerated when unknown, under ipfs and transport too, and by a pinner', async () => {
    const unknown = { somethingElse: true }
    const options = { ...unknown, ipfs: { ...unknown, repo: false, relay: unknown }, transport: unknown }
    for (const node of [PeerBase('test', options), PeerBase.createPinner('test', options)]) {
      afterTest(() => node.stop())
      await node.start()
      assert.equal(node.ipfs.status, 'started')
    }
  })
})
