import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { networkInterfaces } from 'node:os'
import PeerBase from 'peer-base'
import * as address from '../../../dist/network/address.js'
import { openTab } from '../../browser/tabs.js'
import { addressesOf, createApp, idOf, join, startPinner, startRelay, untilAllHave } from '../../support/apps.js'
import { describeInBrowser } from '../../support/browser.js'
import { afterTest, temporaryDirectory } from '../../support/cleanup.js'
import { startPathProxy } from '../../support/path-proxy.js'
import { until } from '../../support/until.js'

const WEBSOCKET = 'ws://127.0.0.1:0'
const PATHS = ['/sync', '/sync/', '/a/b//c', '/?room=1', '/sync?token=a%2Fb%25&list=1,2&to=/x/', '/caf%C3%A9%20au%2Flait', '/p2p/chat', '/webrtc']

// A pinner or relay that is known only by a URL with a path. Its own port is behind the proxy.
async function startBehindProxy (create, path) {
  const proxy = await startPathProxy()
  const server = create({ ipfs: { repo: false, swarm: WEBSOCKET, announce: proxy.origin + path } })
  afterTest(() => server.stop())
  await server.start()
  proxy.routes.set(path, String(server.ipfs.libp2p.components.transportManager.getAddrs()[0]))
  return { server, proxy, url: proxy.origin + path }
}

describe('a websocket URL', () => {
  const between = (a, b) => a.app.ipfs.libp2p.getConnections(b.app.ipfs.libp2p.peerId)

  async function serve (proxy) {
    const server = await join(undefined, {}, { swarm: WEBSOCKET })
    server.shared.insertAt(0, 'reached')
    const [own] = await addressesOf(server.app)
    return {
      id: idOf(server.app),
      async assertReached (bootstrap, path) {
        proxy.routes.clear()
        proxy.routes.set(path, own)
        const client = await join(undefined, {}, { swarm: [], bootstrap })
        await untilAllHave([client], 'reached')
        await client.app.stop()
        assert.deepEqual(proxy.missed, [])
      }
    }
  }

  it('is dialled with its path and query as typed, with or without a peer id', async () => {
    const proxy = await startPathProxy()
    const { id, assertReached } = await serve(proxy)
    for (const path of PATHS) {
      await assertReached(proxy.origin + path, path)
    }
    await assertReached(`${proxy.origin}/sync/p2p/${id}`, '/sync')
    await assertReached(`${proxy.origin}/sync//p2p/${id}/`, '/sync/')
    await assertReached(`${proxy.origin}/sync/p2p/${id}?token=1`, '/sync?token=1')
    await assertReached(`${proxy.origin}/sync?token=1/p2p/${id},${proxy.origin}/sync?token=1`, '/sync?token=1')
    await assertReached(new URL(`${proxy.origin}/café#fragment`), '/caf%C3%A9')
  })

  if (Object.values(networkInterfaces()).flat().some(({ address }) => address === '::1')) {
    it('may name an IPv6 host', async () => {
      const proxy = await startPathProxy('::1')
      await (await serve(proxy)).assertReached(`${proxy.origin}/sync`, '/sync')
    })
  } else {
    it('NOT RUN: an IPv6 host, since loopback has no IPv6 here')
  }

  it('keeps its port, or the default one', () => {
    const forms = {
      'wss://example.test/sync': '/dns/example.test/tcp/443/tls/ws/http-path/sync',
      'ws://example.test/sync': '/dns/example.test/tcp/80/ws/http-path/sync',
      'ws://example.test:443': '/dns/example.test/tcp/443/ws',
      'wss://[::1]:80/a/': '/ip6/::1/tcp/80/tls/ws/http-path/a%2F'
    }
    for (const [url, multiaddr] of Object.entries(forms)) {
      assert.equal(String(address.parseAddress(url)), multiaddr)
      assert.equal(address.toUrl(address.parseAddress(url)), url)
    }
  })

  it('names a relay, whose circuits are known as such and left for a direct connection', async () => {
    const { url, proxy } = await startBehindProxy(PeerBase.createRelay, '/relay/?a=%2F')
    const peers = [await join(undefined, {}, { swarm: [], relay: { relayWSAddr: url } }), await join(undefined, {}, { swarm: `${url}/p2p-websocket-star` })]
    peers[0].shared.insertAt(0, 'relayed')
    await untilAllHave(peers, 'relayed')
    assert.ok([...between(peers[0], peers[1]), ...between(peers[1], peers[0])].every(({ direct }) => !direct))

    // This one has never heard of the relay, and finds it in the circuit's address.
    const [circuit] = await addressesOf(peers[0].app)
    for (const bootstrap of [circuit, url + circuit.slice(circuit.indexOf('/p2p/'))]) {
      const stranger = await join(undefined, {}, { bootstrap })
      await untilAllHave([stranger], 'relayed')
      await until(() => between(stranger, peers[0]).length === 1 && between(stranger, peers[0])[0].remoteAddr.toString().startsWith('/ip4/'))
      assert.doesNotMatch(String(between(stranger, peers[0])[0].remoteAddr), /p2p-circuit/)
      await stranger.app.stop()
    }
    assert.deepEqual(proxy.missed, [])
  })

  it('names a pinner to follow, and is found by members when it is announced', async () => {
    const repo = await temporaryDirectory()
    const first = await startPinner({ repo })
    const trust = await first.peerId()
    await first.stop()
    const { server, url, proxy } = await startBehindProxy(options => PeerBase.createPinner('test', { ...options, trust }), '/webrtc')
    const hub = await join(undefined, {}, { bootstrap: url })
    const member = await join(hub, {}, { swarm: [] })
    member.shared.insertAt(0, 'pinned')
    await member.replication.whenPinned()
    await until(() => member.app.ipfs.libp2p.getConnections(server.ipfs.libp2p.peerId).length > 0)
    await Promise.all([hub.app.stop(), member.app.stop()])
    const second = await startPinner({ repo, follow: url })
    await until(() => second.status().collaborations === 1)
    assert.deepEqual(proxy.missed, [])
  })

  it("keeps its path when it is a relay's apiAddr", async () => {
    const api = createServer((_, response) => response.end('{"Peers":null}'))
    await once(api.listen(0, '127.0.0.1'), 'listening')
    afterTest(() => api.close())
    const relayWSAddr = (await startRelay()).address
    for (const [path, asked] of [['/kubo/?key=1', '/kubo/api/v0/swarm/peers?key=1'], ['/api/v0', '/api/v0/swarm/peers']]) {
      const app = createApp({ relay: { relayWSAddr, apiAddr: `http://127.0.0.1:${api.address().port}${path}` } })
      const [[request]] = await Promise.all([once(api, 'request'), app.start()])
      await app.stop()
      assert.equal(request.url, asked)
    }
  })

  it('is refused if no transport could dial it, as any address is', () => {
    const tcp = '/ip4/127.0.0.1/tcp/4001'
    for (const bad of ['ws://user:word@127.0.0.1/sync', 'ws://127.0.0.1/p2p/12D3KooWcutoff', 'ws://', 'ws://127.0.0.1:0', `${tcp}/http`, `${tcp}/tls`, `${tcp}/http-path/sync`, `${tcp}/ws/p2p-circuit`]) {
      for (const ipfs of [{ bootstrap: bad }, { announce: bad }, { relay: { relayWSAddr: bad } }]) {
        assert.throws(() => PeerBase('test', { ipfs }), { name: 'InvalidOptionError' }, bad)
      }
      assert.throws(() => PeerBase.createPinner('test', { follow: bad }), { name: 'InvalidOptionError', message: /option follow/ }, bad)
    }
    assert.throws(() => createApp({ bootstrap: 'ws://user:word@127.0.0.1' }), { message: /not "ws:\/\/…@127.0.0.1". An address cannot hold a user name/ })
  })
})

describeInBrowser('a websocket URL in a browser', ({ newProfile }) => {
  it('is dialled with its path and query, and carries a circuit to a Node peer', async () => {
    const { url, proxy } = await startBehindProxy(PeerBase.createRelay, '/sync/?token=a%2Fb%25')
    const node = await join(undefined, {}, { swarm: [], bootstrap: url })
    node.shared.insertAt(0, 'reached')
    const tab = await openTab(await newProfile(), { bootstrap: url })
    await tab.has('reached')
    assert.deepEqual(proxy.missed, [])
  })
})
