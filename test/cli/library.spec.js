import assert from 'node:assert/strict'
import { readdir, writeFile } from 'node:fs/promises'
import { devNull } from 'node:os'
import { join } from 'node:path'
import { keys } from 'peer-base'
import { TYPES } from '../../dist/cli/client/document-target.js'
import { command as identity } from '../../dist/cli/client/identity-command.js'
import { command as read } from '../../dist/cli/client/read-command.js'
import { command as watch } from '../../dist/cli/client/watch-command.js'
import { command as write } from '../../dist/cli/client/write-command.js'
import { command as create } from '../../dist/cli/library/create-command.js'
import { command as invite } from '../../dist/cli/library/invite-command.js'
import { command as link } from '../../dist/cli/library/link-command.js'
import { command as list } from '../../dist/cli/library/list-command.js'
import { command as members } from '../../dist/cli/library/members-command.js'
import { command as remove } from '../../dist/cli/library/remove-command.js'
import { command as signIn } from '../../dist/cli/library/sign-in-command.js'
import { isBuiltInType } from '../../dist/crdt/types.js'
import { startPinner } from '../support/apps.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { person, pinnedText } from '../support/people.js'
import { output, printedBy, refused, runHere, start } from './commands.js'

const parseLines = text => text.trimEnd().split('\n').map(line => JSON.parse(line))

describe('the commands of the library', () => {
  let pinner, directory, online

  beforeEach(async () => {
    [pinner, directory] = await Promise.all([startPinner(), temporaryDirectory()])
    online = { PEER_BASE_BOOTSTRAP: pinner.address }
  })

  const device = (name, more) => ({ ...online, PEER_BASE_REPO: join(directory, name), ...more })
  const printed = async (...args) => (await printedBy(...args)).trimEnd()

  it('let an owner invite two people, sign in elsewhere and remove one, with no two online together', async () => {
    const run = async (name, args, input) => (await output(['peer-base', ...args], { env: device(name), input })).trimEnd()
    const id = await run('ann', ['create', 'test', 'rga', '--title', 'Shopping'])
    const invitation = await run('ann', ['invite', 'test', id, 'write'])
    const phrase = await printed(identity, ['phrase'], device('ann'))
    await run('bob', ['write', 'test', 'push', '"milk"', '--link-file', '-'], invitation)
    assert.equal(await printed(read, ['test'], device('carol', { PEER_BASE_LINK: invitation })), '["milk"]')
    const ids = []
    for (const name of ['ann', 'bob', 'carol']) {
      ids.push(await printed(identity, ['id'], device(name)))
    }
    const [ann, bob, carol] = ids

    assert.equal(await run('laptop', ['sign-in', 'test', '--phrase-file', '-'], phrase), ann)
    const lines = parseLines(await run('laptop', ['members', 'test', id]))
    const open = lines.pop()
    assert.deepEqual(Object.fromEntries(lines.map(({ id, access }) => [id, access])), { [ann]: 'owner', [bob]: 'write', [carol]: 'write' })
    assert.deepEqual([open.kind, open.by, open.to, open.usedBy], ['invitation', ann, null, [bob, carol].sort()])
    const removal = await start(['peer-base', 'remove', 'test', id, bob], { env: device('laptop') }).ended
    assert.deepEqual([removal.code, parseLines(removal.stdout)], [0, [{ removed: [bob], shut: [open.id], affected: [carol] }]])
    assert.ok(removal.stderr.includes(`${carol} came by such an invitation`))

    await refused(['peer-base', 'read', 'test', id], /revoked.*new link or invitation/, { env: device('bob'), code: 3 })
    await assert.rejects(runHere(read, ['test'], { ...online, PEER_BASE_LINK: invitation }), { exitCode: 3 })
    await runHere(write, ['test', id, 'push', '"eggs"'], device('carol'))
    assert.equal(await printed(read, ['test', id], device('ann')), '["milk","eggs"]')
    assert.deepEqual(parseLines(await printed(list, ['test'], device('bob'))).map(({ id, title, access }) => [id, title, access]), [[id, 'Shopping', 'none']])
  })

  it('record a reader, keep a sealed invitation for its addressee, and print names and titles safely', async () => {
    const hostile = 'A\n\x1b[2J\x9b\u202e'
    const ann = person(pinner)
    await ann.profile.set({ name: hostile })
    const { id } = await pinnedText(ann, 'Hello', { title: hostile })
    const owner = { ...online, PEER_BASE_IDENTITY: ann.identity.export() }
    await ann.stop()
    const reader = device('bob', { PEER_BASE_LINK: await printed(link, ['test', id, 'read'], owner) })
    assert.equal(await printed(read, ['test'], { ...online, PEER_BASE_LINK: `https://example.com/#${reader.PEER_BASE_LINK}` }), '"Hello"')
    await printed(read, ['test'], reader)
    const bob = await printed(identity, ['id'], reader)
    const [people, documents] = [await printed(members, ['test', id], owner), await printed(list, ['test', '--offline'], reader)]
    assert.deepEqual(parseLines(people).map(({ id, access, name }) => [id, access, name]), [[ann.identity.id, 'owner', hostile], [bob, 'read', null]])
    assert.equal(JSON.parse(documents).title, hostile)
    assert.match(people + documents, /^[ -~\n]+$/)
    assert.doesNotMatch(documents, /pb1/)
    await assert.rejects(runHere(write, ['test', 'insertAt', '0', '"x"'], reader), { exitCode: 1, message: /read/ })

    const sealed = await printed(invite, ['test', id, 'write', '--to', bob], owner)
    await assert.rejects(runHere(read, ['test'], { ...online, PEER_BASE_LINK: sealed }), { exitCode: 2, message: /for another identity/ })
    await runHere(write, ['test', 'insertAt', '0', '">"'], { ...reader, PEER_BASE_LINK: sealed })
    await assert.rejects(runHere(remove, ['test', id, ann.identity.id], reader), { exitCode: 1, message: /Only an owner/ })
    const invitation = parseLines(await printed(members, ['test', id], owner)).at(-1).id
    assert.deepEqual(JSON.parse(await printed(remove, ['test', id, invitation], owner)), { removed: [], shut: [invitation], affected: [bob] })
    assert.equal(await printed(read, ['test', id], reader), '">Hello"')
  })

  it('watch a document until this identity is removed', async () => {
    const document = await pinnedText(person(pinner))
    const watching = start(['peer-base', 'watch', 'test'], { env: device('bob', { PEER_BASE_LINK: document.link('write') }) })
    await watching.lines()
    await document.members.sync()
    await document.members.remove(document.members.list()[1].id)
    await watching.ended
    assert.deepEqual([watching.code, watching.stdout], [3, '"Hello"\n'])
  })

  it('fail when a change is not delivered, or a document cannot be had', async () => {
    const env = device('ann')
    const id = await printed(create, ['test', 'gset'], env)
    const lost = (await person().create('text')).link('read')
    for (const [command, argv] of [[create, ['test', 'gset']], [invite, ['test', id, 'read']]]) {
      await assert.rejects(runHere(command, [...argv, '--pinners', '2', '--timeout', '500ms'], env), { exitCode: 1, message: /Timed out/ })
    }
    await assert.rejects(runHere(read, ['test'], { ...online, PEER_BASE_LINK: lost }), { exitCode: 1, message: /No pinner has this document/ })
    await assert.rejects(runHere(read, ['test', '0'.repeat(32)], env), { exitCode: 1, message: /library has no document/ })
    await pinner.stop()
    await assert.rejects(runHere(list, ['test'], env), { exitCode: 1, message: /could not be brought up to date/ })
    await assert.rejects(runHere(read, ['test', '--offline'], { ...env, PEER_BASE_LINK: lost }), { exitCode: 1, message: /not in the repo, and --offline/ })
    assert.deepEqual([parseLines(await printed(list, ['test', '--offline'], env)).length, await printed(read, ['test', id, '--offline'], env)], [2, '[]'])
  })

  it('keep a new document that reached nobody, and send it with the next list', async () => {
    await pinner.stop()
    await assert.rejects(runHere(create, ['test', 'gset', '--timeout', '100ms'], device('ann')), { exitCode: 1, message: /kept in --repo/ })
    online.PEER_BASE_BOOTSTRAP = (await startPinner()).address
    const { id } = JSON.parse(await printed(list, ['test'], device('ann')))
    const path = join(directory, 'phrase')
    await writeFile(path, `\ufeff\x1b[32m${await printed(identity, ['phrase'], device('ann'))}\x1b[0m\r\n`, 'utf16le')
    await printed(signIn, ['test', '--phrase-file', path], device('laptop'))
    assert.equal(await printed(read, ['test', id, '--offline'], device('laptop')), '[]')
  })

  it("keep a repo's identity under a passphrase", async () => {
    const path = join(directory, 'passphrase')
    await writeFile(path, '\ufeffcafé horse\r\n')
    await printed(create, ['test', 'text', '--passphrase-file', path], device('ann'))
    await assert.rejects(runHere(identity, ['phrase'], device('ann')), { exitCode: 2, message: /under a passphrase. Give --passphrase-file/ })
    await assert.rejects(runHere(list, ['test'], device('ann', { PEER_BASE_PASSPHRASE: 'wrong' })), { exitCode: 2, message: /does not open/ })
    assert.equal((await printed(identity, ['phrase'], device('ann', { PEER_BASE_PASSPHRASE: 'café horse' }))).split(' ').length, 24)
    await writeFile(path, 'café', 'latin1')
    await assert.rejects(runHere(create, ['test', 'text', '--passphrase-file', path], device('bob')), { exitCode: 2, message: /not valid UTF-8/ })
  })

  it('refuse what would lose keys or show a secret, and make no repo for it', async () => {
    const app = person()
    const document = await app.create('text')
    const [text, words] = [document.link('write'), (await app.identity.recoveryPhrase()).split(' ')]
    const env = device('ann')
    for (const [command, argv, given, message, exitCode = 2] of [
      [create, ['test', 'text'], online, /no identity to keep/],
      [list, ['test'], online, /no identity to keep/],
      [watch, ['test'], { ...online, PEER_BASE_LINK: text }, /no identity to keep/],
      [signIn, ['test'], { ...online, PEER_BASE_PHRASE: words.join(' ') }, /nowhere to keep/],
      [signIn, ['test'], { ...env, PEER_BASE_PHRASE: words.join(' '), PEER_BASE_IDENTITY: app.identity.export() }, /no other can be given/],
      [signIn, ['test', ...words], env, /^The only argument is the app\. [^"]*$/],
      [signIn, ['test'], { ...env, PEER_BASE_PHRASE: words.with(6, 'zebrra').join(' ') }, /^PEER_BASE_PHRASE: Word 7 (?!.*zebrra)/],
      [read, ['test'], { ...online, PEER_BASE_LINK: text.slice(0, 70) }, /^PEER_BASE_LINK: The link is cut off/],
      [read, ['test', `https://example.com/#${text}`], env, /never taken from an argument/],
      [read, ['test', 'name', 'text', '--link-file', 'x'], env, /cannot be given with a name/],
      [read, ['test', 'title'], { ...env, PEER_BASE_LINK: text }, /one too many/],
      [read, ['test', document.id, '--link-file', 'x'], env, /cannot be given together/],
      [write, ['test', 'push', '--link-file', '-', '--file', '-'], env, /cannot both read stdin/],
      [read, ['test', '--link-file', devNull], env, /is empty/],
      [link, ['test'], { ...env, PEER_BASE_LINK: text }, /read or write/],
      [members, ['test', 'title'], env, /document is missing/],
      [remove, ['test'], { ...env, PEER_BASE_LINK: text }, /whom to remove/],
      [members, ['test', document.id], env, /no repo at/, 1],
      [identity, ['phrase'], env, /no repo at/, 1]
    ]) {
      await assert.rejects(runHere(command, argv, given), error => {
        assert.match(error.message, message)
        return error.exitCode === exitCode && !error.message.includes(text.slice(4, 20))
      })
    }
    assert.deepEqual(await readdir(directory), [])
  })

  it('take a name and a type as ever, though the name is like an id and a link is in the environment', async () => {
    const text = (await person().create('text')).link('write')
    const env = { ...online, PEER_BASE_KEYS: keys.uriEncode(await keys.generate()), PEER_BASE_LINK: text }
    const target = ['test', 'a'.repeat(32), 'rga']
    await runHere(write, [...target, 'push', JSON.stringify(text)], env)
    assert.deepEqual(JSON.parse(await printed(read, target, env)), [text])
    // Other tests in this process may have defined types of their own.
    const { message } = await person().create('?').catch(error => error)
    assert.deepEqual(message.split('The types are: ')[1].split(', ').filter(isBuiltInType), TYPES)
  })
})
