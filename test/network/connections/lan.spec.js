import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { afterTest } from '../../support/cleanup.js'
import { startProcess } from '../../support/process.js'

describe('the LAN', () => {
  const ip = (...args) => execFileSync('ip', args, { stdio: 'pipe' })
  const hosts = [1, 2].map(number => ({ namespace: `peer-base-${process.pid}-${number}`, address: `10.77.0.${number}` }))

  // Two hosts on a cable of their own, so that multicast reaches nothing else.
  beforeEach(function () {
    try {
      ip('netns', 'add', hosts[0].namespace)
    } catch (error) {
      // eslint-disable-next-line no-console
      console.log(`    LAN discovery is not tested, because this machine cannot make network namespaces: ${error.message}`)
      this.skip()
    }
    ip('netns', 'add', hosts[1].namespace)
    hosts.forEach(({ namespace }) => afterTest(() => ip('netns', 'delete', namespace)))
    ip('link', 'add', 'lan', 'netns', hosts[0].namespace, 'type', 'veth', 'peer', 'name', 'lan', 'netns', hosts[1].namespace)
    for (const { namespace, address } of hosts) {
      ip('-n', namespace, 'address', 'add', `${address}/24`, 'dev', 'lan')
      ip('-n', namespace, 'link', 'set', 'lo', 'up')
      ip('-n', namespace, 'link', 'set', 'lan', 'up')
      ip('-n', namespace, 'route', 'add', 'default', 'dev', 'lan')
    }
  })

  it('joins peers with ipfs.mdns and no server, and no others', async () => {
    const peers = hosts.map(({ namespace }) => startProcess({ execPath: 'ip', execArgv: ['netns', 'exec', namespace, process.execPath] }))
    const results = await Promise.all(peers.map((peer, index) => peer.run(async (here, index) => {
      const open = (name, ipfs) => here.PeerBase(name, { ipfs: { repo: false, ...ipfs } }).collaborate('document', 'gset')
      here.documents = [await open('lan', { swarm: '/ip4/0.0.0.0/tcp/0' }), await open(`app ${index}`, { mdns: true }), await open('lan', { mdns: true })]
      here.documents.forEach(document => document.shared.add(index))
      await here.until(() => here.documents[2].shared.size === 2)
      return here.documents.map(document => [document.shared.size, document.app.ipfs.libp2p.getPeers().length])
    }, index)))
    assert.deepEqual(results, hosts.map(() => [[1, 0], [1, 0], [2, 1]]))
    await Promise.all(peers.map(async peer => {
      await peer.run(({ documents }) => Promise.all(documents.map(document => document.app.stop())))
      assert.deepEqual([await peer.release(), peer.stderr], [0, ''])
    }))
  })
})
