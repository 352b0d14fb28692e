import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readdir, readFile } from 'node:fs/promises'
import { join as joinPath } from 'node:path'
import { createServer } from 'node:tls'
import { multiaddr } from '@multiformats/multiaddr'
import PeerBase from 'peer-base'
import { addressesOf, createApp, idOf, join, untilAllHave } from '../support/apps.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { startProcess } from '../support/process.js'
import { portOf, proxy } from '../support/proxy.js'
import { until } from '../support/until.js'

describe('what people type', () => {
  const NAMES = ['peer-pad/2', '../../up', '..', '.', '/etc', 'a\\b:c', 'two words', 'Two Words', 'café', 'cafe\u0301', '📝', '\ud83d', '__proto__', 'con', 'x'.repeat(1000)]

  it('takes any name for a collaboration, and keeps each apart', async () => {
    const repo = await temporaryDirectory()
    const writer = createApp({ repo })
    const reader = createApp({ bootstrap: await addressesOf(writer) })
    const openAll = app => Promise.all(NAMES.map(name => app.collaborate(name, 'text')))
    const holdOwnNames = documents => documents.every((document, index) => document.shared.value() === NAMES[index])
    for (const document of await openAll(writer)) {
      document.shared.insertAt(0, document.name)
    }
    const copies = await openAll(reader)
    await until(() => holdOwnNames(copies))
    await reader.stop()
    await writer.stop()
    assert.ok(holdOwnNames(await openAll(writer)))
    assert.deepEqual((await readdir(repo)).sort(), ['level', 'peer-base-format'])
  })

  it('takes any name for an app, and gives each its own directory under .peer-base', async () => {
    const cwd = await temporaryDirectory()
    const values = await startProcess({ cwd }).run(async ({ PeerBase }, names) => {
      const documents = await Promise.all(names.map(name => PeerBase(name).collaborate('document', 'text')))
      documents.forEach(document => document.shared.insertAt(0, document.app.name))
      await Promise.all(documents.map(document => document.app.stop()))
      return Promise.all(names.map(async name => (await PeerBase(name).collaborate('document', 'text')).shared.value()))
    }, ['plain', ...NAMES])
    assert.deepEqual(values, ['plain', ...NAMES])
    assert.deepEqual(await readdir(cwd), ['.peer-base'])
    const directories = await readdir(joinPath(cwd, '.peer-base'))
    assert.equal(new Set(directories.map(name => name.toLowerCase())).size, NAMES.length + 1)
    assert.ok(directories.includes('plain'))
  })

  it('takes an address in any usual form', async () => {
    const server = await join(undefined, {}, { swarm: '/ip4/127.0.0.1/tcp/0, ws://127.0.0.1:0' })
    server.shared.insertAt(0, 'reached')
    const [tcp, ws] = (await addressesOf(server.app)).sort((a, b) => a.length - b.length)
    const url = `ws://127.0.0.1:${portOf(ws)}`
    const forms = [
      tcp, ` ${tcp}\n`, `"${tcp}"`, tcp.replace('/p2p/', '/ipfs/'), tcp.replace('/ip4/', '/dns4/'), tcp.split('/p2p/')[0], multiaddr(tcp),
      [ws], url, `${url}/`, `${url}/p2p/${idOf(server.app)}`, new URL(url)
    ]
    for (const bootstrap of forms) {
      const client = await join(undefined, {}, { swarm: [], bootstrap })
      await untilAllHave([client], 'reached')
      await client.app.stop()
    }
  })

  it('dials wss://host:port through a TLS proxy', async () => {
    const directory = await temporaryDirectory()
    const [key, cert] = ['key.pem', 'cert.pem'].map(name => joinPath(directory, name))
    execFileSync('openssl', [
      'req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '1',
      '-subj', '/CN=127.0.0.1', '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert
    ], { stdio: 'pipe' })
    const credentials = { key: await readFile(key), cert: await readFile(cert) }
    const server = await join(undefined, {}, { swarm: 'ws://127.0.0.1:0' })
    server.shared.insertAt(0, 'secure')
    const { port } = await proxy((await addressesOf(server.app))[0], () => true, onConnection => createServer(credentials, onConnection))
    const client = startProcess({ env: { ...process.env, NODE_EXTRA_CA_CERTS: cert } })
    assert.equal(await client.run(async ({ PeerBase }, bootstrap) => {
      const document = await PeerBase('test', { ipfs: { repo: false, bootstrap } }).collaborate('document', 'text')
      await document.synced()
      const value = document.shared.value()
      await document.app.stop()
      return value
    }, `wss://127.0.0.1:${port}`), 'secure')
  })

  it("names an app's bad option, and what is allowed", async () => {
    const cases = [
      [{ keys: await PeerBase.keys.generate() }, /option keys holds keys, which belong in a collaboration's/],
      ['options', /options must be an object/],
      [{ ipfs: 3 }, /ipfs must be an object, not 3/],
      [{ ipfs: { repo: true } }, /ipfs\.repo must be a path, false, .* not true/],
      [{ ipfs: { repo: '' } }, /ipfs\.repo must be a path/],
      [{ ipfs: { repo: { datastore: {} } } }, /ipfs\.repo must be a path/],
      [{ ipfs: { swarm: 4001 } }, /ipfs\.swarm must be one or more addresses such as .* not 4001/],
      [{ ipfs: { bootstrap: ['localhost:4001'] } }, /ipfs\.bootstrap must be .* not "localhost:4001"/],
      [{ ipfs: { bootstrap: '/ip4/127.0.0.1' } }, /ipfs\.bootstrap must be/],
      [{ ipfs: { bootstrap: '/ip4/127.0.0.1/tcp/1/p2p/12D3KooWcutoff' } }, /ipfs\.bootstrap must be/],
      [{ samplingIntervalMS: 0 }, /samplingIntervalMS must be a number of milliseconds from 1 /],
      [{ urgencyFrequencyMultiplier: '2' }, /urgencyFrequencyMultiplier must be a number from 1 up, not "2"/]
    ]
    for (const [options, message] of cases) {
      assert.throws(() => PeerBase('test', options), { name: 'InvalidOptionError', message })
    }
    for (const name of [undefined, '', 7, 'x'.repeat(1025)]) {
      assert.throws(() => PeerBase(name), { name: 'InvalidArgumentError', message: /app's name must be a string/ })
    }
  })

  it("names a collaboration's bad option or type, and what is allowed", async () => {
    const app = createApp()
    const keys = await PeerBase.keys.generate()
    const durations = ['deltaTrimTimeoutMS', 'debounceResetConnectionsMS', 'debouncePushMS', 'debouncePushToPinnerMS', 'receiveTimeoutMS', 'saveDebounceMS']
    const cases = [
      ...durations.flatMap(name => ['200', -1, NaN, Infinity].map(value => [{ [name]: value }, new RegExp(`${name} must be a number of milliseconds from 0 to`)])),
      [{ maxDeltaRetention: 1.5 }, /maxDeltaRetention must be a whole number from 0 up, not 1.5/],
      [{ storeStrategyName: 'disk' }, /storeStrategyName must be one of "hybrid-ipfs-repo", "ipfs-repo", "memory", not "disk"/],
      [keys, /belong in a collaboration's option keys/],
      [{ key: keys }, /option key holds keys/],
      [{ key: PeerBase.keys.uriEncode(keys) }, /option key holds keys/],
      [PeerBase.keys.uriEncode(keys), /options must be an object, not a string$/]
    ]
    for (const [options, message] of cases) {
      await assert.rejects(app.collaborate('document', 'text', options), { name: 'InvalidOptionError', message })
    }
    await assert.rejects(app.collaborate('document', 'text', { keys: PeerBase.keys.generate() }), { name: 'InvalidKeysError', message: /await it/ })
    await assert.rejects(app.collaborate('document', 'text', { keys: PeerBase.keys.uriEncode(keys) }), { name: 'InvalidKeysError', message: /uriDecode/ })
    await assert.rejects(app.collaborate('document', 'txet'), { name: 'UnknownTypeError', message: /"txet".*Did you mean "text".*gset.*rga/ })
    await assert.rejects(app.collaborate('', 'text'), { name: 'InvalidArgumentError' })
  })

  it('tolerates options that it does not know', async () => {
    const app = createApp({ somethingElse: true })
    assert.equal((await app.collaborate('document', 'text', { somethingElse: true, keys: undefined })).shared.value(), '')
  })
})
