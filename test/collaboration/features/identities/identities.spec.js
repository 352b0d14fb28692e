import assert from 'node:assert/strict'
import { createPublicKey, verify } from 'node:crypto'
import { base58btc } from 'multiformats/bases/base58'
import PeerBase from 'peer-base'
import { identityKeyOf } from '../../../../dist/keys/identity.js'
import { createApp, idOf } from '../../../support/apps.js'
import { temporaryDirectory } from '../../../support/cleanup.js'
import { readAllFiles } from '../../../support/inspection.js'
import { createTeam, untilAllRead } from '../../../support/team.js'
import { collect, until } from '../../../support/until.js'

const entryOf = (person, { id }) => person.document.identities().find(entry => entry.id === id)

describe('an identity', () => {
  it('is a did:key that is kept in the repo, and can be taken to another device', async () => {
    const repo = await temporaryDirectory()
    const first = createApp({ repo })
    assert.throws(() => first.identity, { name: 'StoppedError' })
    await first.start()
    const { id } = first.identity
    const secret = first.identity.export()
    await first.stop()
    assert.ok(!JSON.stringify(first.identity).includes(secret))

    const publicKey = base58btc.decode(id.replace('did:key:', ''))
    assert.deepEqual([...publicKey.subarray(0, 2)], [0xed, 0x01])
    const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey.subarray(2)).toString('base64url') } })
    assert.ok(verify(null, Buffer.from('x'), key, identityKeyOf(secret).sign(Buffer.from('x'))))

    const [again, stranger] = [createApp({ repo }), createApp()]
    await Promise.all([again.start(), stranger.start()])
    assert.equal(again.identity.id, id)
    assert.notEqual(stranger.identity.id, id)
    for (const identity of [secret, ` "${secret.toUpperCase()}"\n`, first.identity]) {
      assert.equal(PeerBase('other app', { identity }).identity.id, id)
    }

    const keys = PeerBase.keys.uriEncode(await PeerBase.keys.generate())
    for (const [identity, message] of [[secret.slice(0, -3), /identity is cut off/], [id, /holds no secret/], [keys, /a key string/], [{ id }, /export\(\)/]]) {
      assert.throws(() => PeerBase('test', { identity }), error => error.name === 'InvalidKeysError' && message.test(error.message) && !error.message.includes(secret.slice(4, 30)))
    }
    await assert.rejects(PeerBase.keys.uriDecode(secret), { name: 'InvalidKeysError', message: /exported identity/ })
  })

  it('names the author of changes, presence and ranges, and is hidden from the pinner', async () => {
    const repo = await temporaryDirectory()
    const team = await createTeam({ repo })
    const options = { maxDeltaRetention: 0, deltaTrimTimeoutMS: 1e6 }
    const [ann, bob, reader] = await Promise.all([team.add('owner', { options }), team.add('write'), team.add('read')])
    const changes = collect(reader.document.shared, 'change')
    const own = collect(ann.document.shared, 'change')
    const [list, seenList] = await Promise.all([ann, reader].map(({ document }) => document.sub('list', 'rga')))
    ann.type('one three')
    list.shared.push(1)
    await untilAllRead([bob, reader], 'one three')
    bob.document.shared.insertAt(4, 'two ')
    await untilAllRead([ann, reader], 'one two three')
    assert.deepEqual(changes.map(([, origin]) => origin), [{ fromSelf: false, author: ann.id }, { fromSelf: false, author: bob.id }])
    assert.deepEqual(own.map(([, origin]) => origin), [{ fromSelf: true, author: ann.id }, { fromSelf: false, author: bob.id }])
    const spans = [{ index: 0, length: 4, author: ann.id }, { index: 4, length: 4, author: bob.id }, { index: 8, length: 5, author: ann.id }]
    assert.deepEqual([ann, bob, reader].map(({ document }) => document.shared.authors()), [spans, spans, spans])
    assert.deepEqual(reader.document.shared.authors(6, 3), [{ index: 6, length: 2, author: bob.id }, { index: 8, length: 1, author: ann.id }])
    assert.deepEqual(seenList.shared.authors(), [{ index: 0, length: 1, author: ann.id }])
    assert.throws(() => reader.document.shared.authors(10, 4), { name: 'InvalidArgumentError' })

    const presences = collect(ann.document.presence, 'change')
    reader.document.presence.set({ author: bob.id })
    await until(() => presences.length > 0 && entryOf(ann, reader) !== undefined && entryOf(ann, bob).peers.length > 0)
    assert.deepEqual(presences[0].slice(1), [idOf(reader.app), reader.id])
    assert.equal(ann.document.presence.authorOf(idOf(reader.app)), reader.id)
    assert.deepEqual([ann, bob, reader].map(person => entryOf(ann, person)), [[ann, 'owner'], [bob, 'write'], [reader, 'read']]
      .map(([{ id, app }, access]) => ({ id, access, peers: [idOf(app)], outside: undefined })))
    assert.equal(ann.document.identities(), ann.document.identities())

    // Ann takes a snapshot as she stops. She remembers the reader, who left no trace in the log.
    await Promise.all([bob.leave(), reader.leave()])
    await ann.leave()
    await ann.open()
    assert.deepEqual(ann.document.shared.authors(), spans)
    assert.deepEqual([bob, reader].map(person => entryOf(ann, person).access), ['write', 'read'])
    await ann.leave()
    const late = await team.add('read')
    await untilAllRead([late], 'one two three')
    assert.deepEqual(late.document.shared.authors(), spans)
    assert.deepEqual(late.document.identities().map(({ id }) => id).sort(), [ann.id, bob.id, late.id].sort())

    await team.pinner.stop()
    const stored = await readAllFiles(repo)
    for (const { id } of [ann, bob, reader]) {
      assert.ok(!stored.includes(id) && !stored.includes(base58btc.decode(id.replace('did:key:', '')).subarray(2)))
    }
  })

  it("carries the app's proof of an outside identity, which the others' hooks check", async () => {
    const team = await createTeam()
    const verify = async (id, proof) => {
      assert.equal(proof.signed, id)
      return proof.wallet
    }
    let sign
    const ann = await team.add('write', { identityProof: { verify, create: id => new Promise(resolve => { sign = () => resolve({ wallet: '0xa', signed: id }) }) } })
    const [thief, checker] = await Promise.all([
      team.add('read', { identityProof: { create: () => ({ wallet: '0xa', signed: ann.id }) } }),
      team.add('read', { identityProof: { verify } })
    ])
    const lists = collect(checker.document, 'identities changed')
    await until(() => entryOf(checker, ann) && entryOf(checker, thief))
    sign()
    await until(() => lists.at(-1)?.some(({ id, outside }) => id === ann.id && outside === '0xa'))
    assert.equal(entryOf(checker, thief).outside, undefined)

    ann.type('signed')
    await ann.leave()
    const late = await team.add('read', { identityProof: { verify } })
    await until(() => entryOf(late, ann)?.outside === '0xa')

    assert.throws(() => PeerBase('test', { identityProof: { verify: true } }), { name: 'InvalidOptionError', message: /identityProof.verify/ })
    const wordy = createApp({ identityProof: { create: () => 'x'.repeat(5000) } })
    await wordy.start()
    assert.deepEqual(wordy.errors.splice(0).map(({ name }) => name), ['ChangeTooLargeError'])
  })
})
