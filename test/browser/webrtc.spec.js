import assert from 'node:assert/strict'
import { execFile, spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { keys as keyFunctions } from 'peer-base'
import { describeInBrowser, hasBrowser } from '../support/browser.js'
import { startProcess } from '../support/process.js'
import { until } from '../support/until.js'
import { openTab } from './tabs.js'

// WebRTC listens on every interface, so this file runs itself again in a network namespace that has only loopback.
const IN_NAMESPACE = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh']

if (process.env.PEER_BASE_IN_NAMESPACE) {
  describeInBrowser('WebRTC', ({ newProfile }) => {
    it('carries sync, presence and a 5 MB document after the relay is killed', async () => {
      const relay = startProcess()
      const bootstrap = await relay.run(async ({ PeerBase }) => {
        const relay = PeerBase.createRelay({ ipfs: { repo: false, swarm: 'ws://127.0.0.1:0' } })
        await relay.start()
        return (await relay.ipfs.id()).addresses
      })
      const tabs = [await openTab(await newProfile({ webRtc: true }), { bootstrap }), await openTab(await newProfile({ webRtc: true }), { bootstrap })]
      const addresses = (tab, other) => tab.run((doc, id) => doc.app.ipfs.libp2p.getConnections().filter(({ remotePeer }) => `${remotePeer}` === id).map(({ remoteAddr }) => `${remoteAddr}`), other.id)
      await until(async () => /^[^,]*\/webrtc[^,]*$/.test(await addresses(...tabs)))
      await relay.kill()

      await tabs[0].append('direct')
      await tabs[1].has('direct')
      await tabs[1].run(doc => doc.presence.set('here'))
      await until(() => tabs[0].run((doc, id) => doc.presence.get().get(id) === 'here', tabs[1].id))

      const digest = await tabs[0].run(async doc => {
        const large = await doc.app.collaborate('large', 'text')
        large.shared.insertAt(0, Array.from({ length: 500_000 }, () => Math.random().toString(36).slice(2).padEnd(10).slice(0, 10)).join(''))
        return [large.shared.length, ...new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(large.shared.value())))]
      })
      assert.deepEqual(await tabs[1].run(async doc => {
        const large = await doc.app.collaborate('large', 'text')
        await large.synced()
        return [large.shared.length, ...new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(large.shared.value())))]
      }), digest)
      assert.equal(digest[0], 5_000_000)
    })

    it('keeps five profiles editing after their hub is killed', async () => {
      const hub = startProcess()
      const bootstrap = await hub.run(async ({ PeerBase }) => {
        const pinner = PeerBase.createPinner('test', { ipfs: { repo: false, swarm: 'ws://127.0.0.1:0' } })
        await pinner.start()
        return (await pinner.ipfs.id()).addresses
      })
      const keys = keyFunctions.uriEncode(await keyFunctions.generate())
      const tabs = await Promise.all([1, 2, 3, 4, 5].map(async () => openTab(await newProfile({ webRtc: true }), { bootstrap }, { keys })))
      const allAre = condition => until(async () => (await Promise.all(tabs.map(tab => tab.run(condition)))).every(Boolean))
      const allHave = text => Promise.all(tabs.map(tab => tab.has(text)))
      let expected = ''
      const takeTurns = async word => {
        for (const tab of tabs) {
          await tab.append(word)
          expected += word
          await allHave(expected)
        }
      }
      await takeTurns('hub ')
      // Each pushes to two of the ring, and no circuit is left.
      await allAre(doc => doc.outboundConnectionCount() - doc.replication.pinnerPeers().size === 2 && doc.app.ipfs.libp2p.getConnections().every(({ direct }) => direct))
      await hub.kill()
      await allAre(doc => doc.replication.pinnerPeers().size === 0)
      await takeTurns('direct ')
      await Promise.all(tabs.map(tab => tab.run(doc => doc.presence.set('here'))))
      await allAre(doc => doc.presence.get().size === 5 && doc.peers().size === 5)
    })
  })
} else {
  describe('WebRTC', () => {
    const canRun = process.env.REQUIRE_BROWSER || (hasBrowser && spawnSync('unshare', [...IN_NAMESPACE, 'true']).status === 0)
    if (canRun) {
      it('carries a document after its relay or its hub is killed', async function () {
        this.timeout(240_000)
        const mocha = fileURLToPath(import.meta.resolve('mocha/bin/mocha.js'))
        const { stdout } = await promisify(execFile)('unshare', [...IN_NAMESPACE, process.execPath, mocha, '--no-parallel', '--timeout', '100000', fileURLToPath(import.meta.url)], {
          env: { ...process.env, PEER_BASE_IN_NAMESPACE: '1', REQUIRE_BROWSER: '1' }
        }).catch(error => assert.fail(error.stdout + error.stderr))
        assert.match(stdout, /2 passing/)
      })
    } else {
      it('NOT RUN: it needs Chrome or Chromium, and a network namespace')
    }
  })
}
