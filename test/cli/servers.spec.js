import assert from 'node:assert/strict'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { PinnerLimitError } from 'peer-base'
import { command } from '../../dist/cli/server/pinner-command.js'
import { createApp } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { until } from '../support/until.js'
import { LOOPBACK, output, refused, runHere, start } from './commands.js'

const ON_LOOPBACK = ['--listen', LOOPBACK, '--port', '0']

async function statusUrl (pinner) {
  await pinner.until(() => /http:\S+\n/.test(pinner.stderr))
  return /http:\S+/.exec(pinner.stderr)[0]
}

describe('the pinner command', () => {
  it('pins, reports over HTTP and stops, after which its repo can be listed and pruned', async () => {
    const cwd = await temporaryDirectory()
    const env = { PEER_STAR_APP_NAME: 'test', PEER_BASE_MAX_COLLABORATIONS: '1' }
    const pinner = start(['pinner', ...ON_LOOPBACK, '--listen', `${LOOPBACK}/ws`, '--max-total-bytes', 'unlimited'], { cwd, env })
    const addresses = await pinner.lines(2)
    const url = await statusUrl(pinner)
    const get = async path => (await fetch(url + path)).text()
    assert.deepEqual(JSON.parse(await get('health')), { app: 'test', id: addresses[0].split('/').at(-1), addresses })

    const name = '<script>secret\n\x1b[2J\u202e'
    const app = createApp({ bootstrap: addresses.find(address => address.includes('/ws/')) })
    const [first, second] = await Promise.all([name, 'second'].map(name => app.collaborate(name, 'gcounter')))
    first.shared.inc()
    await first.replication.whenPinned()
    second.on('error', () => {}).shared.inc()
    await assert.rejects(second.replication.whenPinned(), PinnerLimitError)

    assert.ok((await get('')).includes('<td>&#60;script&#62;secret\\u000a\\u001b[2J\\u202e</td>'))
    await pinner.until(() => pinner.stderr.includes('"<script>secret\\n\\u001b[2J\\u202e"'))
    for (const metrics of [await get('metrics'), await get('prometheus')]) {
      assert.match(metrics, /^process_cpu_seconds_total /m)
      assert.match(metrics, /^peer_base_pinner_collaborations 1$/m)
      assert.match(metrics, /^peer_base_pinner_records_stored_total 1$/m)
      assert.match(metrics, /^peer_base_pinner_limit\{limit="max-total-bytes"\} \+Inf$/m)
      assert.match(metrics, /^peer_base_pinner_refusals_total\{limit="max-collaborations"\} [1-9]/m)
      assert.doesNotMatch(metrics, /secret/)
    }
    assert.equal((await fetch(`${url}nothing`)).status, 404)
    assert.equal((await fetch(url, { method: 'POST' })).status, 405)

    const repo = join(cwd, '.peer-base/test.pinner')
    await assert.rejects(runHere(command, ['test', '--repo', repo, ...ON_LOOPBACK]), /in use by another process.* --repo$/)
    await assert.rejects(runHere(command, ['--repo', repo, '--list']), /in use. Stop its pinner/)
    await app.stop()
    assert.equal(await pinner.stop(), 0)
    assert.equal(pinner.stdout, `${addresses.join('\n')}\n`)

    const listed = JSON.parse(await output(['pinner', '--list'], { cwd, env }))
    assert.deepEqual([Object.keys(listed), listed.name], [['id', 'name', 'bytes', 'updatedAt'], name])
    assert.equal(await output(['peer-base', 'pinner', '--repo', repo, '--remove', listed.id, '--list']), '')
    await assert.rejects(runHere(command, ['--repo', repo, '--remove', listed.id]), /--remove found no collaboration/)
  })

  it('makes no repo to list', async () => {
    const cwd = await temporaryDirectory()
    await refused(['pinner', 'test', '--list'], /no repo .* --repo/, { cwd })
    assert.deepEqual(await readdir(cwd), [])
  })

  it('names the flag when a port is in use', async () => {
    const taken = createServer().listen(0, '127.0.0.1')
    afterTest(() => taken.close())
    await once(taken, 'listening')
    const { port } = taken.address()
    const cwd = await temporaryDirectory()
    await Promise.all([
      refused(['pinner', 'a', ...ON_LOOPBACK, '--listen', `/ip4/127.0.0.1/tcp/${port}/ws`], new RegExp(`${port}/ws: the port is in use.* --listen$`, 'm'), { cwd }),
      assert.rejects(runHere(command, ['b', '--repo', join(cwd, 'b'), '--listen', LOOPBACK], { PORT: String(port) }), /the port is in use.* --port \(PORT\)/)
    ])
  })

  it('stops cleanly during start-up', async () => {
    const repo = join(await temporaryDirectory(), 'repo')
    const pinner = start(['pinner', 'test', '--repo', repo, ...ON_LOOPBACK])
    await until(() => existsSync(repo))
    assert.equal(await pinner.stop('SIGINT'), 0)
  })

  it('is reached through `peer-base relay`, given only its swarm address', async () => {
    const cwd = await temporaryDirectory()
    const relay = start(['peer-base', 'relay'], { cwd, env: { PEER_BASE_LISTEN: `${LOOPBACK}/ws` } })
    const [relayAddress] = await relay.lines()
    const swarm = relayAddress.replace(/p2p\/\w+$/, 'p2p-websocket-star')
    const pinner = start(['pinner', 'my app/2', swarm, '--port', '0'], { cwd })
    const [address] = await pinner.lines()
    assert.ok(address.startsWith(`${relayAddress}/p2p-circuit/p2p/`), address)

    const app = createApp({ name: 'my app/2', swarm })
    const counter = await app.collaborate('counter', 'gcounter')
    counter.shared.inc()
    await counter.replication.whenPinned()
    await app.stop()
    assert.deepEqual(await Promise.all([pinner.stop(), relay.stop()]), [0, 0])
  })

  it('prints its help and version, and refuses an unknown flag', async () => {
    const [help, version] = await Promise.all([output(['pinner', '--help']), output(['peer-base', '--version'])])
    assert.match(help, /--max-total-bytes .*PEER_BASE_MAX_TOTAL_BYTES/)
    assert.match(version, /^\d+\.\d+\.\d+\S*\n$/)
    await refused(['pinner', ...ON_LOOPBACK, '--lisen'], /no flag --lisen/, { code: 2 })
  })
})
