import assert from 'node:assert/strict'
import { once } from 'node:events'
import PeerBase from 'peer-base'
import { collection } from 'peer-base/collections'
import { encodePayload } from '../../../dist/collaboration/document/payload.js'
import { openGrant, sealGrants } from '../../../dist/keys/grants.js'
import { identityKeyOf } from '../../../dist/keys/identity.js'
import { Keyring } from '../../../dist/keys/keyring.js'
import { capabilityOf } from '../../../dist/keys/keys.js'
import { MAX_WRITERS } from '../../../dist/limits.js'
import { packArchive } from '../../../dist/log/archive.js'
import { sealSnapshot } from '../../../dist/log/sealing.js'
import { writeCar } from '../../../dist/store/car.js'
import { addressesOf, createApp, startPinner } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { person, pinnedText, titles } from '../../support/people.js'
import { spareAddress } from '../../support/proxy.js'
import { collect, until } from '../../support/until.js'

describe('links', () => {
  let pinner, ann

  beforeEach(async () => {
    pinner = await startPinner()
    ann = person(pinner)
  })

  it('open a document with its content and title, while its maker is away', async () => {
    const made = await ann.create('json', { title: 'Plan', initial: { cards: [] } })
    made.shared.set(['cards', 0], 'a')
    await made.replication.whenPinned()
    const [write, read] = ['write', 'read'].map(made.link)
    await ann.stop()
    const [bob, carol] = [person(pinner), person(pinner)]
    const [writer, reader] = await Promise.all([bob.open(write), carol.open(read)])
    assert.deepEqual([writer, reader].map(({ id, type, title, access, shared }) => [id, type, title, access, shared.value()]),
      ['write', 'read'].map(access => [made.id, 'json', 'Plan', access, { cards: ['a'] }]))
    assert.deepEqual([writer.keys.owner, writer.link('write'), writer.link('read'), reader.link('read')], [undefined, write, read, read])
    assert.throws(() => reader.link('write'), { name: 'ReadOnlyError' })
    const [events, renamed] = [collect(reader, 'state changed'), once(reader, 'title changed')]
    writer.setTitle('Launch')
    assert.deepEqual([await renamed, titles(carol), events], [['Launch'], ['Launch'], []])
  })

  it('open a document with its first edit, a moment after it was made', async () => {
    const bob = person(pinner)
    await bob.library.sync()
    for (const title of ['While its maker starts', 'Once its maker is connected']) {
      const made = await ann.create('text', { title })
      made.shared.insertAt(0, 'Hello')
      const opened = await bob.open(made.link('read'))
      await until(() => opened.shared.value() === 'Hello')
    }
    const alone = createApp()
    await alone.start()
    const made = await alone.create('text', { debouncePushMS: 60_000 })
    made.shared.insertAt(0, 'Hello')
    assert.equal(await person(undefined, { bootstrap: await addressesOf(alone) }).read(made.link('read')), 'Hello')
  })

  it('open a document that has never been edited, and say when there is none', async () => {
    const empty = await ann.create('text')
    await empty.replication.whenPinned()
    const bob = person(pinner)
    assert.equal((await bob.open(empty.link('read'))).shared.value(), '')
    const lost = (await person().create('text')).link('write')
    await assert.rejects(bob.open(lost), { name: 'NotFoundError' })
    await assert.rejects(bob.read(lost), { name: 'NotFoundError' })
    await assert.rejects(bob.open('0'.repeat(32)), { name: 'NotFoundError' })
    await assert.rejects(person(pinner).open(empty.link('read'), { localOnly: true }), { name: 'NotFoundError', message: /localOnly/ })
    assert.equal(bob.library.list().length, 1)
  })

  it('say why when nobody can be reached, or one of two pinners cannot', async () => {
    const link = (await person().create('text')).link('read')
    const dead = await spareAddress()
    await assert.rejects(person().open(link), { name: 'UnavailableError', message: /names no pinner/ })
    for (const bootstrap of [dead, [pinner.address, dead].flat()]) {
      await assert.rejects(person(undefined, { bootstrap }).open(link), { name: 'UnavailableError', message: /cannot be reached/ })
    }
    await assert.rejects(person(pinner).open(link, { signal: AbortSignal.abort() }), { name: 'AbortError' })
  })

  it('survive being pasted, and name what is wrong with a damaged one without quoting it', async () => {
    const link = (await pinnedText(ann)).link('write')
    const wrapped = `${link.slice(0, 70)}\r\n ${link.slice(70)}`
    for (const pasted of [` ${link}\n`, `"${link}"`, `<https://example.com/app/#${link}>`, `https://example.com/?doc=${link}.`, new URL(`https://example.com/d/${link}/`), wrapped, link.toUpperCase(), `%23${link}`, `https://example.com/#${link}?utm=1`]) {
      assert.equal(await ann.read(pasted, { localOnly: true }), 'Hello')
    }
    const damaged = [...link].slice(4).flatMap((letter, at) => [[link.slice(0, at + 4), /cut-off/], [link.slice(0, at + 4) + (letter === 'a' ? 'b' : 'a') + link.slice(at + 5), /mistyped|cut-off/]])
    const keyString = PeerBase.keys.uriEncode(await PeerBase.keys.generate())
    for (const [text, reason] of [...damaged, [`pb2${link.slice(3)}`, /newer-format/], [link.slice(2), /mistyped/], [keyString, /not-keys/], ['', /not-keys/], ['my-board', /not-keys/]]) {
      await assert.rejects(ann.open(text), error => error.name === 'InvalidKeysError' && reason.test(error.reason) && !error.message.includes(link.slice(8, 20)))
    }
    await assert.rejects(ann.open(), { name: 'InvalidArgumentError' })
    await assert.rejects(ann.open(link, { keys: await PeerBase.keys.generate() }), { name: 'InvalidOptionError' })
    await assert.rejects(ann.collaborate('name', 'text', { link }), { name: 'InvalidOptionError' })
    await assert.rejects(PeerBase.keys.uriDecode(link), { message: /app.open/ })
    await assert.rejects(person(pinner, { strict: true }).open(link, { localonly: true }), { message: /Did you mean "localOnly"/ })
  })

  it('lead to a collaboration that has keys, and never to a public one', async () => {
    const named = await ann.collaborate('Ünïcode name', 'keyvalue', { keys: await PeerBase.keys.generate() })
    named.shared.put('a', 1)
    await named.replication.whenPinned()
    assert.deepEqual([await person(pinner).read(named.link('read')), ann.library.list()], [{ a: 1 }, []])
    for (const other of [await ann.collaborate('public', 'text'), await named.sub('sub', 'text')]) {
      assert.throws(() => other.link('read'), { name: 'InvalidArgumentError' })
    }
  })

  it('give a hundred overlapping reads and openings what each asked for', async () => {
    const made = await pinnedText(ann)
    const links = ['read', 'write'].map(made.link)
    const bob = person(pinner)
    await Promise.all(Array.from({ length: 100 }, async (_, index) => {
      const canWrite = index % 4 >= 2
      await new Promise(resolve => setTimeout(resolve, index * 5))
      if (index % 2 === 0) {
        return assert.match(await bob.read(links[Number(canWrite)]), /^Hello/)
      }
      const handle = await bob.open(links[Number(canWrite)])
      const type = () => handle.shared.insertAt(handle.shared.length, '!')
      canWrite ? type() : assert.throws(type, { name: 'ReadOnlyError' })
      assert.deepEqual([handle.readOnly, handle.keys.write === undefined], [!canWrite, !canWrite])
      await handle.stop()
    }))
    await bob.library.sync()
    await until(() => made.shared.value() === `Hello${'!'.repeat(25)}`)
  })

  it('give a reader no way to write, though the same app owns the document', async () => {
    const made = await ann.create('json', { initial: { a: 1, tasks: {} } })
    const [undo, ref] = [made.undoManager(), await made.attachments.add(new Uint8Array(9))]
    const [checkpoint, invitation] = [await made.checkpoint(), await made.members.invite({ access: 'read' })]
    made.shared.inc(['a'])
    const reader = await ann.open(made.link('read'))
    const sub = await reader.sub('sub', 'json', { initial: { b: 1 } })
    await made.replication.whenPinned()
    const { attachments, members, shared } = reader
    for (const write of [
      () => shared.inc(['a']), () => shared.change(draft => { draft.a = 0 }), () => sub.shared.inc(['b']), () => collection(reader, ['tasks']).insert({}),
      () => reader.setTitle('x'), () => reader.undoManager().undo(), () => reader.link('write'), () => reader.rotateKeys({ keep: {} }), reader.compact, reader.recover, () => reader.import(made.export()),
      reader.checkpoint, () => reader.removeCheckpoint(checkpoint), () => attachments.add(new Uint8Array(1)), () => attachments.remove(ref), () => attachments.restore(ref),
      attachments.removeUnused, () => members.invite({ access: 'read' }), () => members.remove(invitation.id), () => members.withdraw(invitation.id), () => members.setAccess(invitation.id, 'write')
    ]) {
      await assert.rejects(async () => write(), { name: 'ReadOnlyError' }, String(write))
    }
    assert.deepEqual([made.status().pinned, undo.canUndo(), sub.shared.value(), reader.access], [1, true, { b: 1 }, 'read'])
    const rotated = once(reader, 'keys changed')
    await made.rotateKeys({ keep: {} })
    assert.deepEqual((await rotated).map(({ write, owner }) => [write, owner]), [[undefined, undefined]])
  })

  it('give each opening a handle of its own, and stop the document with the last', async () => {
    const first = await pinnedText(ann)
    const [second, third] = [await ann.open(first.id), await ann.open(first.link('write'))]
    const named = await ann.collaborate(first.name, 'text', { keys: first.keys })
    const heard = [first, second].map(({ shared }) => collect(shared, 'change'))
    const stops = [first, second].map(handle => collect(handle, 'stopped'))
    assert.deepEqual([third.access, named === await ann.collaborate(first.name, 'text', { keys: first.keys })], ['owner', true])
    await assert.rejects(first.drop(), { name: 'AlreadyOpenError' })
    await Promise.all([first.stop(), first.stop(), named.stop()])
    assert.throws(() => first.shared.insertAt(0, 'x'), { name: 'StoppedError' })
    third.shared.insertAt(0, '>')
    assert.deepEqual([heard.map(({ length }) => length), stops.map(({ length }) => length), first.stopping, second.stopping], [[0, 1], [1, 0], true, false])
    const bob = await person(pinner).open(third.link('read'))
    await until(() => bob.peers().size === 3)
    await Promise.all([second.stop(), third.stop()])
    await until(() => !bob.peers().has(ann.ipfs.libp2p.peerId.toString()) && bob.shared.value() === '>Hello')
  })

  it('open a local copy before the network has started, and sync it afterwards', async () => {
    const repo = await temporaryDirectory()
    const before = person(pinner, { repo })
    const link = (await pinnedText(before)).link('write')
    await before.stop()
    const after = person(pinner, { repo })
    const [connections, document] = [collect(after, 'peer connected'), await after.open(link)]
    assert.deepEqual([document.shared.value(), document.access, connections], ['Hello', 'owner', []])
    document.shared.insertAt(5, '!')
    await document.replication.whenPinned()
    assert.equal(await ann.read(link), 'Hello!')
  })

  it('copy the content, subs and attachments under new keys, without writers, members or checkpoints', async () => {
    const source = await ann.create('json', { title: 'Plan', initial: { text: 'a' } })
    const ref = await source.attachments.add(new Uint8Array(300_000).fill(7))
    source.shared.splice(['text'], 1, 0, 'b')
    ;(await source.sub('log', 'rga')).shared.push(1)
    await source.checkpoint()
    await source.replication.whenPinned()
    const bob = person(pinner)
    const copy = await bob.copy(await bob.open(source.link('read')))
    await copy.replication.whenPinned()
    await bob.stop()
    source.shared.splice(['text'], 0, 0, 'later')
    const carol = await person(pinner).open(copy.link('write'))
    carol.shared.splice(['text'], 2, 0, 'c')
    assert.deepEqual([copy.access, carol.title, carol.shared.value(), (await carol.sub('log')).shared.value(), carol.history(), carol.members.list().length], ['owner', 'Plan', { text: 'abc' }, [1], [], 2])
    assert.equal((await new Response(carol.attachments.get(ref)).arrayBuffer()).byteLength, 300_000)
    assert.notEqual(copy.name, source.name)
    await assert.rejects(ann.copy(source.link('read')), { name: 'InvalidArgumentError' })
  })

  it('warn a writer in good time of the limit on past writers, which a copy leaves behind', async () => {
    const document = await pinnedText(ann)
    const errors = collect(document, 'error')
    // A snapshot is only its writer's word, so one can say that there have been this many.
    const writer = new Keyring('test', document.name, capabilityOf(document.keys)).createWriter()
    const version = new Map(Array.from({ length: MAX_WRITERS / 2 }, (_, index) => [index.toString(16).padStart(32, '0'), 1]))
    const payload = encodePayload({ deltaCount: 0, voucher: new Uint8Array(), cards: [], authors: [], notes: [], pieces: [] })
    const snapshot = sealSnapshot(writer, { version, frontier: new Map([[...version][0]]), holds: new Map() }, payload)
    const { root, blocks } = packArchive(new Keyring('test', document.name, capabilityOf(document.keys)).verifier.descriptor, { snapshots: [snapshot], records: [], blobs: [] })
    await pinner.stop()
    await document.import(writeCar([root], blocks))
    document.shared.insertAt(0, '>')
    await until(() => errors.length > 0)
    const copy = await ann.copy(document)
    copy.shared.insertAt(0, '>')
    await copy.stop()
    assert.deepEqual([errors.map(({ name }) => name), await ann.read(copy.id, { localOnly: true })], [['WriterLimitError'], '>>Hello'])
  })

  it("are not led into a created document by a closing that the document's owner did not make", async () => {
    const made = await ann.create('text')
    const [real, forged] = [made.keys, await PeerBase.keys.generate()].map(keys => new Keyring('test', made.name, capabilityOf(keys)))
    const roster = new Map([[ann.identity.id, 'read']])
    // A reader knows the secret that a read grant holds, and cannot sign as the owner.
    const asReader = Object.assign(new Keyring('test', made.name, real.capability), { signAsOwner: () => new Uint8Array(64) })
    const opened = [real, asReader].map(next => openGrant(sealGrants(forged, next, roster), real.verifier, forged, identityKeyOf(ann.identity)))
    assert.deepEqual(opened.map(Boolean), [true, false])
  })
})
