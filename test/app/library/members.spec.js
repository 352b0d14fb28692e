import assert from 'node:assert/strict'
import { once } from 'node:events'
import { startPinner } from '../../support/apps.js'
import { deviceOf, membersOf, person, pinnedText } from '../../support/people.js'
import { isolate } from '../../support/team.js'
import { until } from '../../support/until.js'

describe('members', () => {
  let pinner, ann, document

  beforeEach(async () => {
    pinner = await startPinner()
    ann = person(pinner)
    void ann.profile.set({ name: 'Ann' })
    document = await pinnedText(ann)
  })

  // Someone who opens a link, and goes away again.
  async function visitor (name, link) {
    const app = person(pinner)
    await app.profile.set({ name })
    await app.open(link)
    await app.stop()
    return app
  }

  async function write (text) {
    document.shared.insertAt(document.shared.length, text)
    await document.replication.whenPinned()
  }

  const isRevoked = app => assert.rejects(app.read(document.id), { name: 'AccessRevokedError' })

  it('are listed with their profiles while they are away, readers whom nobody has met too', async () => {
    const links = ['write', 'read'].map(document.link)
    await ann.stop()
    const [bob] = [await visitor('Bob', links[0]), await visitor('Carol', links[1])]
    document = await ann.open(document.id)
    await document.members.sync()
    assert.deepEqual([membersOf(document), document.members.list()[0].id], [{ Ann: 'owner', Bob: 'write', Carol: 'read' }, ann.identity.id])
    assert.equal(document.members.list(), document.members.list())
    const changed = once(document.members, 'change')
    await bob.open(links[0])
    await bob.profile.set({ name: 'Robert', colour: 'red' })
    await changed
    assert.deepEqual(document.members.profileOf(bob.identity.id), { name: 'Robert', colour: 'red' })
    await assert.rejects(bob.profile.set('Bob'), { name: 'InvalidArgumentError' })
    await assert.rejects(bob.profile.set({ photo: new Uint8Array(5000) }), { name: 'ChangeTooLargeError' })
  })

  it('lose one without a list of the rest, with the invitations that the one came by or made', async () => {
    const [shared, unused] = [await document.members.invite({ access: 'write' }), await document.members.invite({ access: 'read' })]
    const plain = document.link('read')
    await ann.stop()
    const [bob, carol, dan] = [await visitor('Bob', shared.link), await visitor('Carol', shared.link), await visitor('Dan', plain)]
    const bobs = await (await bob.open(document.id)).members.invite({ access: 'read' })
    await bob.stop()
    document = await ann.open(document.id)
    const { changed, shut, affected } = await document.members.remove(bob.identity.id)
    assert.deepEqual([changed, shut.toSorted(), affected], [[bob.identity.id], [shared.id, bobs.id].sort(), [carol.identity.id]])
    assert.deepEqual([membersOf(document), document.members.invitations().map(({ id }) => id)], [{ Ann: 'owner', Carol: 'write', Dan: 'read' }, [unused.id]])
    await write('!')
    const newcomer = await person(pinner).open(document.link('read'))
    assert.deepEqual([Object.keys(membersOf(newcomer)).length, newcomer.members.profileOf(bob.identity.id).name], [4, 'Bob'])
    await ann.stop()
    assert.deepEqual(await Promise.all([carol.read(document.id), dan.read(document.id), person(pinner).read(unused.link)]), Array(3).fill('Hello!'))
    for (const link of [shared.link, bobs.link, plain]) {
      await assert.rejects(person(pinner).open(link), { name: 'AccessRevokedError' })
    }
    await isRevoked(bob)
    const left = await bob.open(document.id)
    assert.deepEqual([left.access, left.shared.value(), bob.library.list().map(({ access, link }) => [access, link])], ['none', 'Hello', [['none', undefined]]])
  })

  it('can be invited by id, in a way that is of no use to anyone else, and removed before they come', async () => {
    const [bob, carol] = [person(pinner), person(pinner)]
    await Promise.all([bob.start(), carol.start()])
    const [forBob, forCarol] = await Promise.all([bob, carol].map(({ identity }) => document.members.invite({ access: 'write', to: identity.id })))
    await assert.rejects(carol.open(forBob.link), { name: 'OtherIdentityError' })
    assert.deepEqual((await document.members.remove(carol.identity.id)).shut, [forCarol.id])
    await write('!')
    await assert.rejects(carol.open(forCarol.link), { name: 'AccessRevokedError' })
    ;(await bob.open(forBob.link)).shared.insertAt(0, '>')
    await until(() => document.shared.value() === '>Hello!' && String(document.members.invitations()[0].usedBy) === bob.identity.id)
  })

  it('stay when their invitation is withdrawn, and follow a change of access while they are here', async () => {
    const invitation = await document.members.invite({ access: 'write' })
    const bob = person(pinner)
    const theirs = await bob.open(invitation.link)
    await theirs.replication.whenPinned()
    for (const access of ['read', 'owner']) {
      const { shut } = await document.members.setAccess(bob.identity.id, access)
      await until(() => theirs.access === access && bob.library.list()[0].access === access)
      assert.deepEqual(shut, access === 'read' ? [invitation.id] : [])
    }
    const second = await theirs.members.invite({ access: 'read' })
    const carol = await visitor('Carol', second.link)
    assert.deepEqual(await theirs.members.withdraw(second.id), { changed: [], shut: [second.id], affected: [carol.identity.id] })
    await until(() => document.keys.read.equals(theirs.keys.read))
    await write('!')
    assert.deepEqual([await carol.read(second.link), document.access], ['Hello!', 'owner'])
    await assert.rejects(person(pinner).open(second.link), { name: 'AccessRevokedError' })
  })

  it('are one person after signing in, and are removed as one', async () => {
    const home = person(pinner)
    await home.profile.set({ name: 'Bob' })
    const laptop = await visitor('Guest', document.link('write'))
    const earlier = laptop.identity.export()
    await home.library.sync()
    await document.members.withdraw((await document.members.invite({ access: 'read' })).id)
    await write('!')
    await laptop.signIn(await home.identity.recoveryPhrase())
    await laptop.library.sync()
    assert.equal(await home.read(document.id), 'Hello!')
    await until(() => JSON.stringify(membersOf(document)) === '{"Ann":"owner","Bob":"write"}')
    assert.equal((await document.members.remove(home.identity.id)).changed.length, 2)
    await Promise.all([home, laptop, person(pinner, { identity: earlier })].map(app => assert.rejects(app.read(document.id), { name: /AccessRevokedError|NotFoundError/ })))
  })

  it("tell an owner whose removal lost to another device's, and keep the keys of both", async () => {
    const [bob, carol] = [await visitor('Bob', document.link('write')), await visitor('Carol', document.link('write'))]
    const phone = await deviceOf(ann, pinner)
    const documents = [document, await phone.open(document.id)]
    await Promise.all(documents.map(({ members }) => members.sync()))
    const reconnects = await Promise.all([ann, phone].map(app => isolate({ app })))
    await assert.rejects(document.members.remove(bob.identity.id), { name: 'UnavailableError' })
    await Promise.all([bob, carol].map(({ identity }, index) => documents[index].members.remove(identity.id, { force: true })))
    documents.forEach(({ shared }, index) => shared.insertAt(0, String(index)))
    reconnects.forEach(reconnect => reconnect())
    await until(() => documents.every(({ shared, members }) => shared.length === 7 && members.list().length === 2) && ann.library.list()[0].link === phone.library.list()[0].link)
    assert.deepEqual([ann, phone].flatMap(({ errors }) => errors.splice(0).map(({ name }) => name)), ['RotationLostError'])
  })

  it('refuse a bad call, and change nothing', async () => {
    const bob = person(pinner)
    const [theirs, { members }] = [await bob.open(document.link('write')), document]
    const [link, invitation, stranger] = [document.link('write'), await members.invite({ access: 'read' }), person()]
    await stranger.start()
    await theirs.replication.whenPinned()
    for (const [call, name] of [
      [() => theirs.members.remove(ann.identity.id), 'NotOwnerError'], [() => members.remove(ann.identity.id), 'InvalidArgumentError'], [() => members.remove('Bob'), 'InvalidArgumentError'],
      [() => members.remove([]), 'InvalidArgumentError'], [() => members.remove(stranger.identity.id), 'NotFoundError'], [() => members.withdraw(bob.identity.id), 'InvalidArgumentError'],
      [() => members.setAccess(invitation.id, 'write'), 'InvalidArgumentError'], [() => members.setAccess(bob.identity.id, 'admin'), 'InvalidArgumentError'],
      [() => members.invite({ access: 'owner' }), 'InvalidArgumentError'], [() => members.invite(), 'InvalidArgumentError'], [() => members.invite({ access: 'read', to: 'Bob' }), 'InvalidArgumentError']
    ]) {
      await assert.rejects(call, { name }, String(call))
    }
    assert.deepEqual([document.link('write'), members.invitations().length], [link, 1])
  })
})
