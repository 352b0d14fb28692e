import assert from 'node:assert/strict'
import { MemoryBlockstore } from 'blockstore-core'
import { MemoryDatastore } from 'datastore-core'
import PeerBase from 'peer-base'
import { addressesOf, idOf, readOnly, startPinner } from '../../support/apps.js'
import { createTeam, isolate, keep, readWrite, untilAllRead } from '../../support/team.js'
import { collect, until } from '../../support/until.js'

const { uriEncode, uriEncodeReadOnly, uriEncodeReadWrite } = PeerBase.keys
const sorted = text => [...text].sort().join('')

describe('rotating keys', () => {
  it('moves those who are kept on in the same objects, and shuts the others out', async () => {
    const team = await createTeam()
    const people = await Promise.all(['owner', 'write', 'write', 'read', 'write'].map(link => team.add(link)))
    const [ann, kept, demoted, promoted, removed] = people
    const subs = await Promise.all(people.map(({ document }) => document.sub('tally', 'pncounter')))
    const chats = await Promise.all(people.map(({ document }) => document.gossip('chat')))
    const messages = chats.map(chat => collect(chat, 'message'))
    removed.type('old')
    subs[4].shared.inc(5)
    people.forEach(({ document }) => document.presence.set('here'))
    await until(() => people.every(person => person.text() === 'old' && person.document.presence.get().size === 5))

    const keys = await ann.document.rotateKeys(keep({ write: [kept, promoted], read: [demoted], none: [removed] }))
    await until(() => people.every(({ heard }) => heard.newKeys.length + heard.revocations > 0))
    assert.ok(!keys.read.equals(team.keys.owner.read))
    assert.deepEqual(people.map(({ heard }) => heard.newKeys.map(uriEncode)), [[uriEncode(keys)], [uriEncodeReadWrite(keys)], [uriEncodeReadOnly(keys)], [uriEncodeReadWrite(keys)], []])
    assert.deepEqual(people.map(({ document }) => [document.access, document.readOnly]), [['owner', false], ['write', false], ['read', true], ['write', false], ['none', true]])
    assert.equal(uriEncode(ann.document.keys), uriEncode(keys))
    assert.deepEqual(people.map(({ id }) => ann.document.identities().find(entry => entry.id === id).access), ['owner', 'write', 'read', 'write', 'none'])
    assert.equal(await kept.app.collaborate('document', 'text', { keys: team.keys.write }), kept.document)
    assert.equal(await kept.app.collaborate('document', 'text', { keys: kept.heard.newKeys[0] }), kept.document)

    assert.throws(() => demoted.type('no'), { name: 'ReadOnlyError' })
    for (const refused of [() => removed.type('no'), () => subs[4].shared.inc(), () => chats[4].broadcast('no')]) {
      assert.throws(refused, { name: 'AccessRevokedError' })
    }
    await assert.rejects(removed.document.synced(), { name: 'AccessRevokedError' })
    await assert.rejects(removed.pinned(), { name: 'AccessRevokedError' })
    removed.document.presence.set('lurking')

    const stayers = people.slice(0, 4)
    promoted.type(' new')
    subs[1].shared.inc()
    await until(() => stayers.every((person, index) => person.text() === 'old new' && subs[index].shared.value() === 6 && person.document.presence.get().size === 4))
    await until(() => stayers.every(({ app }) => ann.document.peers().has(idOf(app))))
    chats[0].broadcast('secret')
    await until(() => messages.slice(1, 4).every(heard => heard.length === 1))
    await ann.pinned()
    assert.deepEqual([removed.text(), subs[4].shared.value(), messages[4], [...removed.document.presence.get().values()], removed.heard.revocations], ['old', 5, [], ['lurking'], 1])
    assert.deepEqual(demoted.document.shared.authors().map(({ author }) => author), [removed.id, promoted.id])

    await Promise.all(people.map(person => person.leave()))
    await removed.open()
    await until(() => removed.heard.revocations === 1)
    assert.equal(removed.text(), 'old')
    await untilAllRead([await team.add(await readOnly(keys))], 'old new')
  })

  it('is learnt from the pinner by those who were away, through several rotations, and brings their unsent edits', async () => {
    const team = await createTeam()
    const [ann, bob, eve] = await Promise.all(['owner', 'write', 'write'].map(link => team.add(link)))
    ann.type('a')
    await untilAllRead([bob, eve], 'a')
    for (const [person, text] of [[bob, 'b'], [eve, 'e']]) {
      await isolate(person)
      person.type(text)
      await person.leave()
    }
    let keys
    for (const text of '123') {
      keys = await ann.document.rotateKeys(keep({ write: [bob] }))
      ann.type(text)
    }
    await ann.leave()
    await team.pinner.stop()
    await team.pinner.start()
    const bootstrap = await addressesOf(team.pinner)

    for (const person of [eve, bob]) {
      await person.open()
      await person.app.ipfs.libp2p.dial(team.pinner.ipfs.libp2p.getMultiaddrs())
    }
    await until(() => eve.heard.revocations === 1 && sorted(bob.text()) === '123ab')
    assert.equal(eve.text(), 'ae')
    assert.equal(uriEncode(bob.heard.newKeys.at(-1)), uriEncodeReadWrite(keys))
    await bob.pinned()
    await bob.leave()

    // With no network the old link still leads to the latest keys. On another device it does so through the pinner.
    await bob.open()
    assert.equal(sorted(bob.text()), '123ab')
    await until(() => bob.heard.newKeys.length === 1)
    const phone = await team.add('write', { identity: bob.app.identity.export(), bootstrap })
    await until(() => sorted(phone.text()) === '123ab')
    assert.equal(uriEncode(phone.document.keys), uriEncodeReadWrite(keys))
  })

  it('is learnt from another member when there is no pinner, even one that now opens the new link', async () => {
    const team = await createTeam()
    const ann = await team.add('owner', { bootstrap: [] })
    const [bob, eve] = await Promise.all(['write', 'read'].map(link => team.add(link, { bootstrap: [] })))
    bob.type('b')
    ann.type('a')
    const keys = await ann.document.rotateKeys(keep({ write: [bob] }))
    await ann.leave()
    await ann.open(keys)
    await Promise.all([bob, eve].map(({ app }) => app.ipfs.libp2p.dial(ann.app.ipfs.libp2p.getMultiaddrs())))
    await until(() => eve.heard.revocations === 1 && [ann, bob].every(person => sorted(person.text()) === 'ab'))
  })

  it('made offline reaches the pinner later, and keeps what a kept writer had pinned, but not a removed one', async () => {
    const team = await createTeam()
    const [ann, bob, eve] = await Promise.all(['owner', 'write', 'write'].map((link, index) => team.add(link, { options: { maxDeltaRetention: index === 2 ? 0 : 1000 } })))
    await ann.document.synced()
    const reconnect = await isolate(ann)
    for (const [person, text] of [[bob, 'kept'], [eve, ' removed']]) {
      for (const letter of text) {
        person.type(letter)
        await person.pinned()
      }
      // Eve takes a snapshot as she stops, which includes Bob's records.
      await untilAllRead([eve], eve === person ? 'kept removed' : 'kept')
      await person.leave()
    }
    await ann.document.rotateKeys(keep({ write: [bob] }))
    reconnect()
    await untilAllRead([ann], 'kept')
    ann.type('!')
    await ann.pinned()
    assert.equal(ann.text(), 'kept!')
    assert.deepEqual(ann.app.errors.splice(0).map(({ name, authors }) => [name, authors]), [['EditsLeftError', [eve.id]]])
  })

  it('is copied by a following pinner', async () => {
    const repo = { datastore: new MemoryDatastore(), blockstore: new MemoryBlockstore() }
    const stopped = await startPinner({ repo })
    const trust = await stopped.peerId()
    await stopped.stop()
    const team = await createTeam({ trust })
    const ann = await team.add('owner')
    ann.type('kept')
    await ann.pinned()
    await ann.document.rotateKeys(keep({}))
    await ann.leave()
    const follower = await startPinner({ repo, follow: team.pinner.address })
    await until(() => follower.status().following[0].upToDate)
    await team.pinner.stop()
    const [phone, eve] = await Promise.all([{ identity: ann.app.identity }, {}].map(options => team.add('write', { ...options, bootstrap: follower.address })))
    await until(() => phone.text() === 'kept' && eve.heard.revocations === 1)
  })

  it('drops the edits that a writer made too late, once it is a reader', async () => {
    const team = await createTeam()
    const [ann, bob] = await Promise.all(['owner', 'write'].map(link => team.add(link)))
    ann.type('shared')
    await untilAllRead([bob], 'shared')
    const reconnect = await isolate(bob)
    const { insertAt } = bob.document.shared
    bob.type(' late')
    const changes = collect(bob.document.shared, 'change')
    await ann.document.rotateKeys(keep({ read: [bob] }))
    await ann.leave()
    reconnect()
    await untilAllRead([bob], 'shared')
    assert.deepEqual(changes.map(([change]) => change), [{ index: 0, deleteCount: 11, insert: 'shared' }])
    assert.deepEqual(bob.app.errors.splice(0).map(({ name, authors }) => [name, authors]), [['EditsLeftError', [bob.id]]])

    await ann.open()
    await ann.document.rotateKeys(keep({ write: [bob] }))
    await until(() => !bob.document.readOnly)
    insertAt(6, ' again')
    await untilAllRead([ann, bob], 'shared again')
  })

  it('twice at once leaves everyone on one, with every edit, and tells the owner who lost', async () => {
    const team = await createTeam()
    const people = await Promise.all(['owner', 'owner', 'write'].map(link => team.add(link)))
    const owners = people.slice(0, 2)
    await Promise.all(owners.map(({ document }) => document.synced()))
    const reconnects = await Promise.all(owners.map(isolate))
    const rotated = await Promise.all(owners.map(({ document }) => document.rotateKeys(keep({ write: people }))))
    const guests = await Promise.all(rotated.map(async keys => team.add(await readWrite(keys))))
    owners.forEach((owner, index) => owner.type(String(index)))
    reconnects[0]()
    await untilAllRead([people[2], guests[0]], '0')
    people[2].type('w')
    reconnects[1]()

    await until(() => people.every(person => sorted(person.text()) === '01w' && person.document.keys.read.equals(people[0].document.keys.read)))
    const winner = rotated.findIndex(keys => keys.read.equals(people[0].document.keys.read))
    assert.deepEqual([winner, 1 - winner].map(index => owners[index].app.errors.splice(0).map(({ name }) => name)), [[], ['RotationLostError']])
    assert.deepEqual(people.map(({ heard }) => heard.revocations), [0, 0, 0])
    await until(() => guests[1 - winner].heard.revocations === 1 && sorted(guests[winner].text()) === '01w')

    // The losing link still leads to the document, for one who had the keys before it.
    const loser = owners[1 - winner]
    await loser.leave()
    await loser.open(rotated[1 - winner])
    assert.ok(loser.document.keys.read.equals(rotated[winner].read))
  })

  it('hands over to an object that is open under the new keys already', async () => {
    const team = await createTeam()
    const [ann, bob] = await Promise.all(['owner', 'write'].map(link => team.add(link)))
    const reconnect = await isolate(bob)
    bob.type('unsent')
    const keys = await readWrite(await ann.document.rotateKeys(keep({ write: [bob] })))
    const second = await bob.app.collaborate('document', 'text', { keys })
    const stops = collect(bob.document, 'stopped')
    reconnect()
    await until(() => stops.length === 1 && ann.text() === 'unsent')
    assert.equal(second.shared.value(), 'unsent')
    assert.equal(bob.heard.newKeys.length, 1)
    assert.equal(await bob.app.collaborate('document', 'text', { keys: team.keys.write }), second)
  })

  it('is heeded by one that hears of it while stopping', async () => {
    const team = await createTeam()
    const ann = await team.add('owner')
    const bob = await team.add('write', { bootstrap: [] })
    const keys = await ann.document.rotateKeys(keep({ write: [bob] }))
    await ann.leave()
    bob.type('last')
    await bob.app.ipfs.libp2p.dial(team.pinner.ipfs.libp2p.getMultiaddrs())
    await bob.leave()
    await bob.open()
    assert.deepEqual([bob.text(), bob.document.keys.read.equals(keys.read)], ['last', true])
  })

  it('is not confirmed by a pinner that has no room for the closing', async () => {
    const team = await createTeam({ limits: { maxCollaborations: 1 } })
    const ann = await team.add('owner', { bootstrap: [] })
    ann.type('text')
    const guest = await team.add(await ann.document.rotateKeys(keep({})), { bootstrap: [] })
    await guest.document.import(ann.document.export())
    await guest.app.ipfs.libp2p.dial(team.pinner.ipfs.libp2p.getMultiaddrs())
    await guest.pinned()
    await ann.app.ipfs.libp2p.dial(team.pinner.ipfs.libp2p.getMultiaddrs())
    await assert.rejects(ann.pinned(), { name: 'PinnerLimitError', limit: 'maxCollaborations' })
  })

  it('refuses a bad list, and changes nothing', async () => {
    const team = await createTeam()
    const { document, id, app } = await team.add('owner')
    await app.collaborate('other', 'text', { keys: team.keys.write })
    await assert.rejects(app.collaborate('other', 'text', { keys: team.keys.owner }), { name: 'AlreadyOpenError' })
    const secret = app.identity.export()
    const cases = [
      [undefined, /keep must be an object/], [{ [id]: 'write' }, /keep must be an object/], [{ keep: [id] }, /keep must be an object/],
      [{ keep: { [id]: 'admin' } }, /"read", "write", "owner", "none", not "admin"/], [{ keep: { [idOf(app)]: 'read' } }, /did:key/],
      [{ keep: { [id.slice(0, -1)]: 'read' } }, /did:key/], [{ keep: { [secret]: 'read' } }, /got a secret$/]
    ]
    for (const [options, message] of cases) {
      await assert.rejects(document.rotateKeys(options), error => /^Invalid(Option|Argument)Error$/.test(error.name) && message.test(error.message))
    }
    assert.ok(document.keys.owner.equals(team.keys.owner.owner))
  })
})
