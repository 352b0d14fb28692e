import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { concatBytes } from '../../../../dist/encoding/bytes.js'
import { ownerCapability } from '../../../../dist/keys/capability.js'
import { createCard, provenAccess } from '../../../../dist/keys/card.js'
import { openGrant, sealGrants } from '../../../../dist/keys/grants.js'
import { IdentityKey, identityKeyOf } from '../../../../dist/keys/identity.js'
import { Keyring } from '../../../../dist/keys/keyring.js'
import { vouch } from '../../../../dist/keys/voucher.js'
import { checkClosing, sealClosing } from '../../../../dist/log/closing.js'
import { sealRecord } from '../../../../dist/log/sealing.js'
import { encodeNotice } from '../../../../dist/sync/closed-logs/notice.js'
import { decodeMessage, encodeMessage } from '../../../../dist/sync/links/messages.js'
import { encodePinnerIntroduction } from '../../../../dist/sync/pinners/pinner-introduction.js'
import { startBareNetwork } from '../../../support/inspection.js'
import { createReplica, flipped, keyringOf, payloadOf } from '../../../support/replicas.js'
import { createTeam, keep, untilAllRead } from '../../../support/team.js'
import { until } from '../../../support/until.js'

const freshKeyring = () => new Keyring('test', 'document', ownerCapability(randomBytes(32)))

// A member that says what it likes to the pinner. Resolves to what the pinner says, as it comes.
async function callPinner (network, pinner, keyring, ...messages) {
  const channel = await network.open(keyring.verifier.id, await pinner.peerId())
  const answers = []
  const introduction = encodePinnerIntroduction({ descriptor: keyring.verifier.descriptor, proof: keyring.proveMembership(network.peerId) })
  channel.listen({ received: async bytes => { answers.push(decodeMessage(bytes)) }, drained () {}, closed: () => answers.push({ type: 'end' }) })
  messages.forEach(message => channel.send(encodeMessage({ introduction, ...message })))
  return answers
}

const greeting = [{ type: 'hello', digest: new Uint8Array(16), pushing: true, resume: [] }, { type: 'version', version: new Map() }]

describe('a writer', () => {
  it("cannot issue a record under another's identity, or insert text in another's name", async () => {
    const team = await createTeam()
    const ann = await team.add('owner')
    ann.type('Ann')
    await ann.pinned()
    const keyring = keyringOf(team.keys.write)
    const annKey = identityKeyOf(ann.app.identity)
    const mallory = new IdentityKey(randomBytes(32))
    const deltaOf = replica => replica.mutate('insertAt', 0, 'forged').document.part([], 'text').takeDelta()
    const forge = (voucherFor, replica = createReplica(keyring), writer = replica.writer) =>
      sealRecord(writer, 1, new Map(), payloadOf(keyring, writer, deltaOf(replica), { voucher: voucherFor(writer.certificate.publicKey) })).bytes
    const own = subject => vouch(mallory, keyring.verifier, 'writer voucher', subject)
    const records = [
      forge(subject => concatBytes([annKey.publicKey, own(subject).subarray(32)])),
      forge(() => vouch(annKey, keyring.verifier, 'writer voucher', keyring.createWriter().certificate.publicKey)),
      forge(() => new Uint8Array()),
      forge(own, createReplica(keyring), keyring.createWriter()),
      createReplica(keyring, { identity: mallory }).append('honest').bytes
    ]
    await callPinner(await startBareNetwork(team.pinner.address), team.pinner, keyring, ...greeting, { type: 'records', records })
    await until(() => ann.text().includes('honest') && ann.app.errors.length === 4)
    assert.deepEqual(ann.app.errors.splice(0).map(({ name }) => name), Array(4).fill('InvalidRecordError'))
    assert.deepEqual(ann.document.shared.authors().map(({ author, length }) => [author, length]).sort(), [[ann.id, 3], [mallory.identity.id, 6]].sort())
  })

  it('cannot rotate, nor can a reader, nor anyone in a public collaboration', async () => {
    const team = await createTeam()
    const [ann, bob, reader] = await Promise.all(['owner', 'write', 'read'].map(link => team.add(link)))
    const open = await ann.app.collaborate('public', 'text')
    for (const document of [bob.document, reader.document, open]) {
      await assert.rejects(document.rotateKeys({ keep: {} }), { name: 'NotOwnerError' })
    }
    assert.equal(open.keys, undefined)

    const keyring = keyringOf(team.keys.write)
    const next = freshKeyring()
    const grants = sealGrants(keyring, next, new Map([[ann.id, 'write']]))
    const signers = [bytes => keyring.createWriter().sign('closing', bytes), bytes => next.signAsOwner('closing', bytes), bytes => keyringOf(team.keys.owner, 'other').signAsOwner('closing', bytes)]
    const network = await startBareNetwork(team.pinner.address)
    const endpoint = network.join(keyring.verifier.id, { published () {}, connected () {}, rollCalled () {}, pinnersChanged () {}, accepted: channel => channel.close() })
    for (const sign of signers) {
      const closing = sealClosing({ signAsOwner: (_, bytes) => sign(bytes) }, next.verifier.descriptor, grants)
      endpoint.publish('app', encodeNotice({ closing }))
      const answers = await callPinner(network, team.pinner, keyring, { type: 'notice', closing: closing.bytes })
      await until(() => answers.length > 0)
      assert.deepEqual(answers, [{ type: 'end' }])
    }
    bob.type('still open')
    await bob.pinned()
    await untilAllRead([ann, reader], 'still open')
    assert.deepEqual([ann, bob, reader].map(({ heard }) => heard), Array(3).fill({ newKeys: [], revocations: 0 }))
  })

  it('that has been removed and ignores the closing gets nothing into the pinner', async () => {
    const team = await createTeam()
    const ann = await team.add('owner')
    ann.type('before')
    await ann.document.rotateKeys(keep({}))
    await ann.pinned()
    const { bytes } = team.pinner.status()
    const keyring = keyringOf(team.keys.write)
    const records = [createReplica(keyring).append('after').bytes]
    const answers = await callPinner(await startBareNetwork(team.pinner.address), team.pinner, keyring, ...greeting, { type: 'records', records })
    await until(() => answers.some(({ type }) => type === 'limit'))
    assert.deepEqual(answers.slice(0, 2).map(({ type }) => type), ['hello', 'closing'])
    assert.equal(team.pinner.status().bytes, bytes)
  })
})

describe('a card', () => {
  it('shows access only with the keys, and in a later format does not hide the changes beside it', () => {
    const keyring = freshKeyring()
    const identity = new IdentityKey(randomBytes(32))
    const pretender = { verifier: keyring.verifier, canWrite: false, proveAccess: key => freshKeyring().proveAccess(key) }
    assert.deepEqual([keyring, pretender].map(keys => provenAccess(createCard(identity, keys, new Uint8Array()), keyring.verifier)), ['write', 'none'])

    const [writer, reader] = [createReplica(keyring), createReplica(keyring)]
    const pieces = writer.mutate('insertAt', 0, 'kept').document.part([], 'text').takeDelta()
    reader.log.addRecords([sealRecord(writer.writer, 1, new Map(), payloadOf(keyring, writer.writer, pieces, { cards: [Uint8Array.of(2, 0)] }))])
    assert.deepEqual([reader.value(), reader.errors], ['kept', []])
  })
})

describe('a closing record', () => {
  it('opens only for a kept identity that has the old keys, and is refused if any byte changes', async () => {
    const [old, next] = [freshKeyring(), freshKeyring()]
    const [writer, reader, other] = [0, 1, 2].map(() => new IdentityKey(randomBytes(32)))
    const closing = sealClosing(old, next.verifier.descriptor, sealGrants(old, next, new Map([[writer.identity.id, 'write'], [reader.identity.id, 'read']])))
    const secrets = (identity, keyring = old) => Object.keys(openGrant(closing.grants, next.verifier, keyring, identity)?.keyring.capability ?? {}).filter(name => name.endsWith('Secret'))
    assert.deepEqual([secrets(writer), secrets(reader), secrets(other), secrets(writer, freshKeyring())], [['writeSecret', 'readSecret'], ['readSecret'], [], []])
    assert.ok(!Buffer.from(closing.bytes).includes(writer.publicKey))
    for (let index = 0; index < closing.bytes.length; index++) {
      await assert.rejects(checkClosing(flipped(closing.bytes, index), old.verifier), PeerBase.PeerBaseError)
    }
  })
})
