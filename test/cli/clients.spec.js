import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { createPinner, keys } from 'peer-base'
import { readMutation } from '../../dist/cli/client/mutation.js'
import { command as read } from '../../dist/cli/client/read-command.js'
import { command as write } from '../../dist/cli/client/write-command.js'
import { addressesOf, createApp } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { LOOPBACK, output, refused, runHere, start } from './commands.js'

// The environment of a command that is to reach `node`, with new keys.
async function reaching (node) {
  const given = await keys.generate()
  return { keys: given, env: { PEER_BASE_BOOTSTRAP: (await addressesOf(node))[0], PEER_BASE_KEYS: keys.uriEncode(given) } }
}

function pinnerWith (limits) {
  const pinner = createPinner('test', { ipfs: { repo: false, swarm: LOOPBACK }, limits })
  afterTest(() => pinner.stop())
  return pinner
}

describe('peer-base keys', () => {
  it('prints a keys file, and derives weaker keys from one', async () => {
    const path = join(await temporaryDirectory(), 'keys')
    const printed = await output(['peer-base', 'keys'])
    const owner = await keys.uriDecode(printed)
    await writeFile(path, printed)
    assert.deepEqual(
      await Promise.all([output(['peer-base', 'keys', 'read-write', '--keys-file', path]), output(['peer-base', 'keys', 'read-only'], { env: { PEER_BASE_KEYS: printed } })]),
      [`${keys.uriEncodeReadWrite(owner)}\n`, `${keys.uriEncodeReadOnly(owner)}\n`])
  })

  it('takes no keys from an argument, and shows none in an error', async () => {
    const text = keys.uriEncode(await keys.generate())
    const lines = await Promise.all([
      refused(['peer-base', 'keys', 'read-only', text], /never taken from an argument/, { code: 2 }),
      refused(['peer-base', 'keys', text.slice(0, 40)], /not "\[keys\]"/, { code: 2 }),
      refused(['peer-base', 'keys', 'read-only'], /PEER_BASE_KEYS: .*cut off/, { code: 2, env: { PEER_BASE_KEYS: text.slice(0, 40) } })
    ])
    assert.ok(!lines.join().includes(text.slice(4, 14)))
  })
})

describe('peer-base read, watch and write', () => {
  it('write to a sub on a pinner, and read it back, then offline', async () => {
    const pinner = pinnerWith()
    const { env } = await reaching(pinner)
    const readSub = ['peer-base', 'read', 'test', 'board', 'keyvalue', '--sub', 'a:gset', '--sub', 'b', '--repo', await temporaryDirectory()]
    const id = JSON.parse(await output(['peer-base', 'write', 'test', 'board', 'keyvalue', '--sub', 'a:gset', '--sub', 'b:log', 'add', '-5'], { env }))
    assert.equal(pinner.status().recordsStored, 1)
    assert.deepEqual(JSON.parse(await output(readSub, { env })), [{ id, value: -5 }])
    await pinner.stop()
    assert.deepEqual(JSON.parse(await output([...readSub, '--offline'], { env })), [{ id, value: -5 }])
  })

  it('write to a peer where there is no pinner, but not as the wrong type', async () => {
    const app = createApp()
    const { keys, env } = await reaching(app)
    const [set, same, text] = await Promise.all([['set', 'gset'], ['same', 'gset'], ['text', 'text']].map(([name, type]) => app.collaborate(name, type, { keys })))
    same.shared.add(1)
    text.shared.insertAt(0, 'words')
    await runHere(write, ['test', 'set', 'gset', 'add', '{"a":1}'], env)
    assert.deepEqual([...set.shared.value()], [{ a: 1 }])
    // This changes nothing, so no acknowledgement will come.
    await runHere(write, ['test', 'same', 'gset', 'add', '1'], env)
    await assert.rejects(runHere(write, ['test', 'text', 'rga', 'push', '1'], env), /holds the type "text"/)
  })

  it('fail when the change is not on enough pinners, or nobody answers', async () => {
    const [{ env }, small, peer] = await Promise.all([pinnerWith(), pinnerWith({ maxCollaborationBytes: 10 }), createApp()].map(reaching))
    const count = ['test', 'count', 'gcounter']
    await Promise.all([
      refused(['peer-base', 'write', ...count, 'inc'], /--max-collaboration-bytes of 10/, small),
      assert.rejects(runHere(write, [...count, 'inc', '--pinners', '2', '--timeout', '3s'], env), /Timed out .*--timeout.* on 2 pinners/),
      assert.rejects(runHere(read, [...count, '--timeout', '100ms'], peer.env), /Timed out .* to sync/)
    ])
  })

  it('watch prints a line for each value, until it is stopped or its pipe closes', async () => {
    const app = createApp()
    const { shared } = await app.collaborate('tags', 'aworset')
    const watch = ['peer-base', 'watch', 'test', 'tags', 'aworset', '--public', '--bootstrap', (await addressesOf(app))[0]]
    shared.add('a')
    const [stopped, piped] = [start(watch), start(watch)]
    await Promise.all([stopped.lines(), piped.lines()])
    piped.child.stdout.destroy()
    shared.add('b')
    assert.deepEqual(await stopped.lines(2), ['["a"]', '["a","b"]'])
    await piped.ended
    assert.deepEqual([piped.code, piped.stderr, await stopped.stop('SIGINT'), stopped.stderr], [0, '', 0, ''])
  })

  it('call only mutators', async () => {
    const root = await createApp().collaborate('root', 'gset')
    const mutators = { rga: 'push, insertAt, insertAllAt, removeAt, updateAt', log: 'add, remove', documents: 'put, del', aworset: 'add, remove' }
    for (const [type, names] of Object.entries(mutators)) {
      const { shared } = await root.sub(type, type)
      assert.throws(() => readMutation(['emit'])(shared), ({ message }) => message.endsWith(`It has ${names}`))
    }
  })
})
