import assert from 'node:assert/strict'
import { once } from 'node:events'
import { multiaddr } from '@multiformats/multiaddr'
import PeerBase from 'peer-base'
import { decodeIdentityString } from '../../../dist/keys/key-string.js'
import { startPinner } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { readAllFiles } from '../../support/inspection.js'
import { deviceOf, person, pinnedText, titles } from '../../support/people.js'
import { scaled } from '../../support/scale.js'
import { isolate } from '../../support/team.js'
import { until } from '../../support/until.js'

const filesHold = async (directory, bytes) => (await readAllFiles(directory)).includes(Buffer.from(bytes))

describe('the library', () => {
  let pinner, ann

  beforeEach(async () => {
    pinner = await startPinner()
    ann = person(pinner)
  })

  it('lists what was made and opened, most recently edited first, after a restart too', async () => {
    const changed = once(ann.library, 'change')
    const own = await pinnedText(ann)
    assert.deepEqual((await changed)[0].map(({ id }) => id), [own.id])
    const theirs = await pinnedText(person(pinner), 'x', { title: 'Theirs' })
    await ann.open(theirs.link('read'))
    const list = ann.library.list()
    assert.deepEqual(list.map(({ updatedAt, ...entry }) => [entry, Math.abs(Date.now() - updatedAt) < 60_000]), [
      [{ id: theirs.id, type: 'text', title: 'Theirs', access: 'read', link: theirs.link('read') }, true],
      [{ id: own.id, type: 'text', title: 'Notes', access: 'owner', link: own.link('write') }, true]
    ])
    assert.equal(ann.library.list(), list)
    await Promise.all([ann.stop(), pinner.stop()])
    await ann.start()
    assert.deepEqual(ann.library.list(), list)
  })

  it('is neither made nor looked for by an app that only collaborates', async () => {
    const document = await ann.collaborate('name', 'text', { keys: await PeerBase.keys.generate() })
    document.shared.insertAt(0, 'a')
    await document.replication.whenPinned()
    assert.deepEqual([pinner.status().collaborations, pinner.status().rooms], [1, 1])
  })

  it('brings every document to a new device for use offline, and sends what was left unsent', async () => {
    const made = await Promise.all(Array.from({ length: 6 }, (_, index) => pinnedText(ann, `text ${index}`)))
    const ref = await made[0].attachments.add(new Uint8Array(5))
    await made[0].replication.whenPinned()
    const reconnect = await isolate({ app: ann })
    const unsent = await ann.create('text')
    unsent.shared.insertAt(0, 'unsent')
    await unsent.stop()
    await assert.rejects(ann.library.sync(), { name: 'UnavailableError' })
    reconnect()
    assert.deepEqual(await ann.library.sync(), { failed: [] })
    await ann.stop()
    const [phone, progress] = [await deviceOf(ann, pinner), []]
    assert.deepEqual(await phone.library.sync({ attachments: true, onProgress: ({ done, total }) => progress.push(`${done}/${total}`) }), { failed: [] })
    await pinner.stop()
    assert.deepEqual(progress, Array.from({ length: 8 }, (_, done) => `${done}/7`))
    assert.deepEqual(await Promise.all([...made, unsent].map(({ id }) => phone.read(id))), [...made.map((_, index) => `text ${index}`), 'unsent'])
    assert.equal((await new Response((await phone.open(made[0].id)).attachments.get(ref)).arrayBuffer()).byteLength, 5)
  })

  it('converges between two devices that create, rename, forget and rotate while apart, and loses no key', async () => {
    const [renamed, forgotten, rotated] = await Promise.all(['renamed', 'forgotten', 'rotated'].map(title => pinnedText(ann, title, { title })))
    const phone = await deviceOf(ann, pinner)
    await phone.library.sync()
    const reconnects = await Promise.all([ann, phone].map(app => isolate({ app })))
    const oldLink = forgotten.link('write')
    for (const [index, app] of [ann, phone].entries()) {
      await (await app.create('text', { title: `new ${index}` })).stop()
      ;(await app.open(renamed.id)).setTitle(`renamed ${index}`)
      const document = await app.open(rotated.id)
      await document.rotateKeys({ keep: {} })
      document.shared.insertAt(0, String(index))
    }
    await forgotten.rotateKeys({ keep: {} })
    forgotten.shared.insertAt(0, '>')
    assert.deepEqual([await phone.library.forget(forgotten.id), await phone.library.forget(forgotten.id)], [true, false])
    await Promise.all([ann.stop(), phone.stop()])
    reconnects.forEach(reconnect => reconnect())
    for (const app of [ann, phone, ann]) {
      assert.deepEqual(await app.library.sync(), { failed: [] })
      await app.stop()
    }
    const laptop = await deviceOf(ann, pinner)
    await Promise.all([ann.start(), phone.start()])
    await until(() => [ann, phone].every(app => JSON.stringify(app.library.list()) === JSON.stringify(laptop.library.list())))
    assert.deepEqual([titles(laptop), laptop.library.list().map(({ access }) => access)], [['new 0', 'new 1', 'renamed 1', 'rotated'], Array(4).fill('owner')])
    assert.match(await person(pinner).read(laptop.library.list().find(({ id }) => id === rotated.id).link), /^(01|10)rotated$/)
    await assert.rejects(laptop.open(forgotten.id), { name: 'NotFoundError' })
    const back = await laptop.open(oldLink)
    assert.deepEqual([back.shared.value(), back.access, titles(laptop).length], ['>forgotten', 'owner', 5])
    assert.deepEqual([...new Set([ann, phone].flatMap(({ errors }) => errors.splice(0).map(({ name }) => name)))], ['RotationLostError'])
  })

  it('holds 10,000 entries, and lists them on a new device without opening any, at scale', async function () {
    this.timeout(scaled(120_000, 1_800_000))
    const [count, maker] = [scaled(100, 10_000), person(undefined, { repo: await temporaryDirectory() })]
    for (let index = 0; index < count; index++) {
      await (await maker.create('text', { title: `Document ${index}` })).stop()
    }
    await maker.ipfs.libp2p.dial(multiaddr([pinner.address].flat()[0]))
    await (await maker.open(maker.library.list()[0].id)).replication.whenPinned()
    await maker.stop()
    const phone = await deviceOf(maker, pinner)
    assert.deepEqual([new Set(titles(phone)).size, pinner.status().collaborations], [count, 2])
  })

  describe('and signing in', () => {
    it('keeps what the device had made, open or not, and what rotations had kept it for', async () => {
      await pinnedText(ann, 'a', { title: 'At home' })
      const [laptop, keys] = [person(pinner), await PeerBase.keys.generate()]
      const own = await pinnedText(laptop, 'b', { title: 'On the laptop' })
      const named = await person(pinner).collaborate('named', 'text', { keys })
      named.shared.insertAt(0, 'c')
      await named.rotateKeys({ keep: { [laptop.identity.id]: 'read' } })
      const told = once(laptop, 'identity changed')
      await laptop.signIn(await ann.identity.recoveryPhrase())
      own.setTitle('Renamed')
      assert.deepEqual([(await told)[0].id, laptop.identity.id, titles(laptop)], [ann.identity.id, ann.identity.id, ['At home', 'Renamed']])
      await laptop.stop()
      const followed = await laptop.collaborate('named', 'text', { keys: { read: keys.read } })
      await until(() => followed.shared.value() === 'c' && titles(ann).length === 2)
      assert.deepEqual([laptop.identity.id, (await ann.open(own.id)).access], [ann.identity.id, 'owner'])
    })

    it('takes a phrase as people write it down, and says which word is wrong without printing any', async () => {
      const app = person(undefined, { identity: 'pb1izqgbtp6qvbgnk7uhi6hneeyhgaavguhcogabfcregjynsvvmuwtfn2uyn4' })
      const words = (await app.identity.recoveryPhrase()).split(' ')
      const other = person()
      for (const phrase of [words.map((word, index) => `${index + 1}. ${word.toUpperCase()}`).join('\r\n'), `\ufeff"${words.join(', ')}"`, app.identity.export()]) {
        await other.signIn(phrase)
        assert.equal(other.identity.id, app.identity.id)
        await other.signOut({ force: true })
      }
      for (const [wrong, message] of [[words.with(6, 'zebrra'), /^Word 7 /], [words.slice(1), /has 23/], [words.with(0, words[1]).with(1, words[0]), /checksum/], [[], /has 0/]]) {
        await assert.rejects(other.signIn(wrong.join(' ')), error => error.name === 'InvalidKeysError' && message.test(error.message) && !wrong.some(word => error.message.split(' ').includes(word)))
      }
    })
  })

  describe('and signing out', () => {
    it('refuses while something is on no other replica, and then leaves nothing', async () => {
      const repo = await temporaryDirectory()
      const app = person(pinner, { repo })
      const [open, closed] = [await pinnedText(app), await pinnedText(app)]
      const [phrase, secret] = [await app.identity.recoveryPhrase(), decodeIdentityString(app.identity.export())]
      const reconnect = await isolate({ app })
      closed.shared.insertAt(0, 'offline ')
      await closed.stop()
      await assert.rejects(app.signOut(), error => error.name === 'UnsyncedError' && error.documents.includes(closed.id))
      assert.deepEqual([open.stopping, titles(app).length, await filesHold(repo, secret)], [false, 2, true])
      reconnect()
      await app.signOut()
      assert.deepEqual([open.stopping, titles(app), await filesHold(repo, secret)], [true, [], false])
      await assert.rejects(app.open(open.link('read'), { localOnly: true }), { name: 'NotFoundError' })
      await app.signIn(phrase)
      assert.equal(await app.read(closed.id), 'offline Hello')
    })

    it('lets no opening that overlaps it bring keys into the next library', async () => {
      for (let turns = 0; turns < 40; turns += 8) {
        const app = person()
        const { id } = await app.create('text')
        const calls = []
        for (let turn = 0; turn < 60; turn++) {
          calls.push((turn === turns ? app.signOut({ force: true }) : app.open(id)).catch(({ name }) => assert.match(name, /Stopped|Unavailable/)))
          await Promise.resolve()
        }
        const running = (await Promise.all(calls)).filter(handle => handle?.stopping === false)
        assert.deepEqual([running, await app.profile.set({}), app.library.list()], [[], undefined, []])
        await app.stop()
      }
    })

    it('gives up what is only here when it is forced', async () => {
      const app = person()
      const { id } = await app.create('text')
      await assert.rejects(app.signOut(), { name: 'UnsyncedError', documents: [id] })
      await app.signOut({ force: true })
      await app.create('text', { title: 'New' })
      assert.deepEqual(titles(app), ['New'])
    })
  })

  describe('on a device that others can read', () => {
    async function madeIn (repo) {
      const app = person(undefined, { repo })
      await app.create('text', { title: 'Secret' })
      await app.stop()
      return decodeIdentityString(app.identity.export())
    }

    it('goes under a passphrase', async () => {
      const repo = await temporaryDirectory()
      const secret = await madeIn(repo)
      for (const passphrase of ['correct horse', undefined, 'wrong', 'correct horse']) {
        const app = person(undefined, { repo, passphrase })
        await (passphrase === 'correct horse' ? app.start().then(() => assert.deepEqual(titles(app), ['Secret'])) : assert.rejects(app.start(), { name: 'PassphraseError' }))
        await app.stop()
        assert.equal(await filesHold(repo, secret), false)
      }
    })

    it('loses no key when the store fails after it has taken a new identity', async () => {
      const repo = await temporaryDirectory()
      await madeIn(repo)
      const identityStore = { load: () => identityStore.kept, save (kept) { identityStore.kept = kept; identityStore.fail?.() } }
      const app = person(undefined, { repo, identityStore })
      await Promise.all([app.start(), ann.start()])
      identityStore.fail = () => assert.fail('Timed out')
      await app.signIn(ann.identity.export())
      await app.stop()
      await app.start()
      assert.deepEqual([app.identity.id, titles(app), app.errors.splice(0).map(({ name }) => name)], [ann.identity.id, ['Secret'], ['StoreError']])
    })

    it("moves to the app's own store", async () => {
      const repo = await temporaryDirectory()
      const secret = await madeIn(repo)
      const identityStore = { async load () { return this.kept }, async save (kept) { this.kept = kept } }
      await assert.rejects(person(undefined, { repo, identityStore: { ...identityStore, save: () => Promise.reject(new Error('Locked')) } }).start(), { name: 'StoreError', message: /Locked/ })
      const app = person(undefined, { repo, identityStore })
      await app.start()
      assert.deepEqual([titles(app), decodeIdentityString(identityStore.kept), await filesHold(repo, secret)], [['Secret'], secret, false])
      await app.signOut({ force: true })
      assert.equal(identityStore.kept, app.identity.export())
    })
  })
})
