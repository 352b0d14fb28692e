import assert from 'node:assert/strict'
import { command as write } from '../../dist/cli/client/write-command.js'
import { addressesOf, createApp, startPinner } from '../support/apps.js'
import { output, refused, runHere, start } from './commands.js'

const BOARD = ['test', 'board', 'json', '--public']

// A board on a peer, and what it takes to write to it. Arguments are given as values.
async function board (initial) {
  const app = createApp()
  const root = await app.collaborate('board', 'json', { initial })
  const env = { PEER_BASE_BOOTSTRAP: (await addressesOf(app))[0] }
  return { root, env, call: (name, ...values) => runHere(write, [...BOARD, name, ...values.map(value => JSON.stringify(value))], env) }
}

describe('a json document on the command line', () => {
  it('is read, watched and changed from stdin through a pinner', async () => {
    const env = { PEER_BASE_BOOTSTRAP: (await startPinner()).address }
    await runHere(write, [...BOARD, 'set', '[]', '{ "todo": [{ "text": "é" }], "done": [] }'], env)
    const watch = start(['peer-base', 'watch', ...BOARD], { env })
    const [read] = await Promise.all([output(['peer-base', 'read', ...BOARD], { env }), watch.lines()])
    assert.equal(await output(['peer-base', 'write', ...BOARD, 'move', '["todo", 0]', '--file', '-'], { env, input: '["done", 0]' }), '')
    const lines = await watch.lines(2)
    assert.deepEqual(lines, ['{"done":[],"todo":[{"text":"é"}]}', '{"done":[{"text":"é"}],"todo":[]}'])
    assert.deepEqual([read, await watch.stop('SIGINT'), watch.stderr], [`${lines[0]}\n`, 0, ''])
  })

  it("takes every other mutator, on an app's initial value and in a sub", async () => {
    const { root, env, call } = await board({ title: 'Plan', note: 'one two', votes: 0, score: 5, list: [1, 2, 3], tags: ['a', 'b'], old: true })
    await Promise.all([
      call('set', ['owner'], { name: null }),
      call('remove', ['old']),
      call('splice', ['title'], 0, 1, 'Our p'),
      call('splice', ['list'], 1, 1, [[4], 5]),
      call('splice', ['tags'], 0, 1),
      call('setText', ['note'], 'one more'),
      call('inc', ['votes']),
      call('inc', ['score'], -1.5),
      runHere(write, [...BOARD, '--sub', 'settings:json', 'set', '["dark"]', 'true'], env)
    ])
    assert.deepEqual(root.shared.value(), { title: 'Our plan', note: 'one more', votes: 1, score: 3.5, list: [1, [4], 5, 3], tags: ['b'], owner: { name: null } })
    assert.deepEqual((await root.sub('settings')).shared.value(), { dark: true })
  })

  it('refuses bad input in one line that says where, and changes nothing', async () => {
    const initial = { title: 'Plan', list: [1] }
    const { root, env, call } = await board(initial)
    await Promise.all([
      refused(['peer-base', 'write', ...BOARD, 'set', '["list", 3, "done"]', 'true'], /nothing at value.list\[3\]: value.list is an array of length 1/, { env, code: 2 }),
      assert.rejects(runHere(write, [...BOARD, 'remove', '[title]'], env), { exitCode: 2, message: /argument 1 is not JSON/ }),
      ...[
        [['change', {}], /no mutator "change". It has set, remove, move, splice, setText, inc$/],
        [['set', 'title', 'x'], /path must be an array of keys and indexes/],
        [['set', ['title']], /value.title is undefined/],
        [['move', ['title']], /path must be an array/],
        [['splice', ['list'], 0, 0, 1, 2], /json splice takes at most 4 arguments/],
        [['remove', ['list'], 0], /json remove takes at most 1 argument/]
      ].map(([args, message]) => assert.rejects(call(...args), { exitCode: 2, message }))
    ])
    assert.deepEqual(root.shared.value(), initial)
  })
})
