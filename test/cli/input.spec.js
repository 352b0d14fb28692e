import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Level } from 'level'
import { command as read } from '../../dist/cli/client/read-command.js'
import { command as write } from '../../dist/cli/client/write-command.js'
import { addressesOf, createApp, startPinner } from '../support/apps.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { output, refused, runHere, start } from './commands.js'

// A list on a peer, and what it takes to push to it.
async function list () {
  const app = createApp()
  const { shared } = await app.collaborate('list', 'rga')
  const env = { PEER_BASE_BOOTSTRAP: (await addressesOf(app))[0] }
  const path = join(await temporaryDirectory(), 'value.json')
  const push = ['test', 'list', 'rga', '--public', 'push']
  return {
    shared,
    env,
    push,
    pushArguments: (...texts) => runHere(write, [...push, ...texts], env),
    pushFile: bytes => writeFile(path, bytes).then(() => runHere(write, [...push, '--file', path], env))
  }
}

const utf16 = text => Buffer.from(text, 'utf16le')

describe('the input of peer-base write', () => {
  it('is refused if an argument was not UTF-8, unless the replacement character is meant', async () => {
    const { shared, env, push } = await list()
    await refused(['peer-base', 'write', ...push], /was not valid UTF-8.*Windows-1252/, { env, code: 2, printf: '"caf\\351"' })
    await output(['peer-base', 'write', ...push, '"\ufffd"', '--allow-replacement-character'], { env })
    assert.deepEqual(shared.value(), ['\ufffd'])
  })

  it('is refused if a name, a flag or a variable was not UTF-8', async () => {
    const { env, push } = await list()
    const quick = { ...env, PEER_BASE_TIMEOUT: '1s' }
    await assert.rejects(runHere(write, ['test', 'caf\ufffd', ...push.slice(2), '1'], quick), /argument "caf\ufffd" was not valid UTF-8/)
    await assert.rejects(runHere(write, [...push, '1', '--sub', 'caf\ufffd:rga'], quick), /--sub was not valid UTF-8/)
    await assert.rejects(runHere(write, [...push, '1'], { ...quick, PEER_BASE_REPO: join(await temporaryDirectory(), 'caf\ufffd') }), /PEER_BASE_REPO was not valid UTF-8/)
  })

  it('is refused if a number would be rounded, a key is doubled or an argument would be ignored', async () => {
    const { shared, env, pushArguments } = await list()
    for (const [text, message] of [
      ['1234567890123456789', /number 1234567890123456789, which would be rounded to 1234567890123456800/],
      ['{"id": [-9007199254740993]}', /rounded to -9007199254740992/],
      ['0.1234567890123456789', /rounded to 0.12345678901234568/],
      ['1e999', /rounded to Infinity/],
      ['1e-999', /rounded to 0\./],
      ['{"a": 1, "b": {"a": 2}, "\\u0061": 3}', /key "a" twice/]
    ]) {
      await assert.rejects(pushArguments(text), { exitCode: 2, message })
    }
    await assert.rejects(pushArguments('1', '2'), /rga push takes at most 1 argument, and was given 2/)
    await assert.rejects(runHere(write, ['test', 'list', 'rga', '--public', '--sub', 'map:ormap', 'applySub', '"k"', '"aworset"', '"add"', '1', '2'], env), /aworset add takes at most 1/)
    const exact = '[0.1, 1.50, 100, 1E2, -0.0, 0e9, 1e21, 5e-324, 9007199254740992, "1234567890123456789", "\\\\", "\\"{:", {"a": {"a": 1}}, {"a": 1, "__proto__": "\\ud800"}]'
    await pushArguments(exact)
    assert.deepEqual(shared.value(), [JSON.parse(exact)])
  })

  it('may be a file or stdin, in UTF-8 or UTF-16, with or without a byte-order mark', async () => {
    const { shared, env, push, pushFile } = await list()
    const text = '"café 😀"\r\n'
    for (const marked of [text, `\ufeff${text}`]) {
      for (const bytes of [Buffer.from(marked), utf16(marked), utf16(marked).swap16()]) {
        await pushFile(bytes)
      }
    }
    await output(['peer-base', 'write', ...push, '--file', '-'], { env, input: utf16(text) })
    await pushFile(utf16('7'))
    assert.deepEqual(shared.value(), [...Array(7).fill('café 😀'), 7])
  })

  it('is refused with the cause and the line if a file is not exact JSON in one of those', async () => {
    const { shared, pushFile } = await list()
    for (const [bytes, message] of [
      [Buffer.from('[\r\n"café"]', 'latin1'), /not valid UTF-8 on line 2. .*Windows-1252/],
      [utf16('"café"').subarray(0, -1), /not valid UTF-16LE/],
      [Buffer.of(0xff, 0xfe, 0, 0, 0x31, 0, 0, 0), /UTF-32/],
      ['\ufeff\n', /is empty/],
      ['[\nNaN]', /Unexpected token 'N'.* JSON has no .*NaN/],
      ['1\n2\n', /not one JSON value on line 2/],
      ['[\n1,\n1234567890123456789]', /on line 3, which would be rounded/]
    ]) {
      await assert.rejects(pushFile(bytes), { exitCode: 2, message })
    }
    assert.deepEqual(shared.value(), [])
  })

  it('is given up on SIGINT while stdin stays open', async () => {
    const { shared, env, push } = await list()
    const command = start(['peer-base', 'write', ...push, '--file', '-'], { env })
    // More than a pipe holds, so the command is reading when this ends.
    await new Promise(resolve => command.child.stdin.on('error', resolve).write(' '.repeat(2 ** 21), resolve))
    assert.deepEqual([await command.stop('SIGINT'), shared.value()], [130, []])
  })
})

describe('peer-base read of what is not all there', () => {
  it('tells a collaboration that nobody has from one that was emptied, and fails offline', async () => {
    const [pinner, repo] = await Promise.all([startPinner(), temporaryDirectory()])
    const emptied = await createApp({ bootstrap: pinner.address }).collaborate('emptied', 'rga')
    emptied.shared.push(1)
    emptied.shared.removeAt(0)
    await emptied.replication.whenPinned()
    const reading = (name, ...flags) => start(['peer-base', 'read', 'test', name, 'rga', '--public', '--bootstrap', pinner.address, ...flags]).ended
    const [known, unknown] = await Promise.all([reading('emptied', '--repo', repo), reading('mistyped')])
    assert.deepEqual([known.code, known.stdout, known.stderr, unknown.code, unknown.stdout], [0, '[]\n', '', 0, '[]\n'])
    assert.match(unknown.stderr, /^Warning: Nobody who was reached has anything of "mistyped"/)
    await assert.rejects(runHere(read, ['test', 'mistyped', 'rga', '--public', '--offline', '--repo', repo]), /repo holds nothing of "mistyped"/)
  })

  it('prints what is left of a damaged repo, and fails', async () => {
    const repo = await temporaryDirectory()
    const app = createApp({ repo })
    const document = await app.collaborate('list', 'rga')
    for (const item of ['kept', 'lost']) {
      document.shared.push(item)
      await document.save()
    }
    await app.stop()
    const level = new Level(join(repo, 'level'))
    await level.put((await level.keys().all()).findLast(key => key.includes('/record/')), 'damaged')
    await level.close()
    const { code, stdout, stderr } = await start(['peer-base', 'read', 'test', 'list', 'rga', '--public', '--offline', '--repo', repo]).ended
    assert.deepEqual([code, stdout], [1, '["kept"]\n'])
    assert.match(stderr, /may be incomplete, because the repo is damaged/)
  })
})
