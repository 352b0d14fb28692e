// What a member can do with the keys that they were given, and code of their own.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { About } from '../../../dist/collaboration/features/about/about.js'
import { readEntry, readInvitation, readRoster, signEntry, signInvitation, signRoster } from '../../../dist/collaboration/features/members/statements.js'
import { SessionSwitcher } from '../../../dist/collaboration/rotation/session-switcher.js'
import { ownerCapability } from '../../../dist/keys/capability.js'
import { guestBookKeyring } from '../../../dist/keys/derived-keys.js'
import { sealGrants } from '../../../dist/keys/grants.js'
import { IdentityKey } from '../../../dist/keys/identity.js'
import { Keyring } from '../../../dist/keys/keyring.js'
import { decodeLink, encodeLink } from '../../../dist/keys/link.js'
import { sealClosing } from '../../../dist/log/closing.js'
import { startPinner } from '../../support/apps.js'
import { membersOf, person, pinnedText } from '../../support/people.js'
import { until } from '../../support/until.js'

const newSeed = () => new Uint8Array(randomBytes(32))
const newKey = () => new IdentityKey(newSeed())
const linkIn = link => decodeLink(link, newKey())
const keyringIn = link => new Keyring('test', linkIn(link).name, linkIn(link).capability)
const entryOf = (key, link, held) => signEntry(key, keyringIn(link), undefined, { cameBy: [], wasBefore: [], ...held })

// The object on which `call` first uses a method.
function receiverOf ({ prototype }, name, call) {
  const [original, found] = [prototype[name], []]
  prototype[name] = function (...args) {
    found.push(this)
    return original.apply(this, args)
  }
  call()
  prototype[name] = original
  return found[0]
}

describe('a member who forges', () => {
  let pinner, ann, document

  beforeEach(async () => {
    pinner = await startPinner()
    ann = person(pinner)
    await ann.profile.set({ name: 'Ann' })
    document = await pinnedText(ann)
  })

  async function visitor (name, link, options, act = () => {}) {
    const app = person(pinner, options)
    await app.profile.set({ name })
    const handle = await app.open(link)
    act(handle)
    await handle.replication.whenPinned()
    await app.stop()
    return app
  }

  async function inGuestBook (link, write, type = 'keyvalue') {
    const { verifier, keys } = guestBookKeyring(keyringIn(link))
    const book = await person(pinner).collaborate(verifier.descriptor.name, type, { keys })
    write(book.shared)
    await book.replication.whenPinned()
    await book.app.stop()
  }

  const forging = (key, value) => handle => receiverOf(About, 'put', () => handle.setTitle('Notes')).put(key, value)

  it('cannot hide identities behind each other', async () => {
    const [link, keys] = [document.link('read'), [newKey(), newKey(), newKey()]]
    await inGuestBook(link, book => keys.forEach((key, index) => book.put(`member/${key.identity.id}`, entryOf(key, link, { wasBefore: [keys[(index + 1) % 3]] }))))
    await document.members.sync()
    const [, shown, ...others] = document.members.list()
    assert.deepEqual([others, (await document.members.remove(shown.id)).changed.length], [[], 3])
  })

  it("cannot become another member, or share their fate, by putting an identity's secret in their link", async () => {
    const [link, seed] = [document.link('read'), newSeed()]
    const mallory = await visitor('Mallory', link, { identity: new IdentityKey(seed).identity.export() })
    const carol = await visitor('Carol', encodeLink({ ...linkIn(link), invitation: seed }))
    await document.members.setAccess(carol.identity.id, 'owner')
    assert.deepEqual(membersOf(document), { Ann: 'owner', Mallory: 'read', Carol: 'owner' })
    await document.members.remove(mallory.identity.id)
    assert.deepEqual([membersOf(document), document.members.invitations()], [{ Ann: 'owner', Carol: 'owner' }, []])
  })

  it('cannot keep an invitation open, or take others out, by erasing its record', async () => {
    const invitation = await document.members.invite({ access: 'write' })
    const carol = await visitor('Carol', invitation.link)
    await document.members.withdraw((await document.members.invite({ access: 'read' })).id)
    const bob = await visitor('Bob', invitation.link, {}, forging(`invitation/${invitation.id}`, 0))
    assert.deepEqual(await document.members.remove(bob.identity.id), { changed: [bob.identity.id], shut: [invitation.id], affected: [carol.identity.id] })
  })

  it('cannot have anyone kept by a roster, or block a withdrawal, or spoil the guest book', async () => {
    const [link, invitation] = [document.link('write'), await document.members.invite({ access: 'read' })]
    await inGuestBook(link, text => text.insertAt(0, 'another type'), 'text')
    await visitor('Bob', link, {}, forging('roster', signRoster(new Map([[newKey().identity.id, 'owner']]), new Keyring('test', document.name, ownerCapability(newSeed())))))
    await visitor('Carol', invitation.link)
    await visitor('As the invitation', invitation.link, { identity: new IdentityKey(linkIn(invitation.link).invitation).identity.export() })
    await document.members.withdraw(invitation.id)
    assert.deepEqual(membersOf(document), { Ann: 'owner', Bob: 'write', Carol: 'read' })
  })

  it('cannot close a log of their own into a collaboration that they only read, and have its writer carry that in', async () => {
    const real = await ann.collaborate('plain', 'text', { keys: await PeerBase.keys.generate() })
    real.shared.insertAt(0, 'real')
    await real.replication.whenPinned()
    const bob = await visitor('Bob', real.link('write'))
    const [target, own] = [keyringIn(real.link('read')), new Keyring('test', 'plain', ownerCapability(newSeed()))]
    const bait = await person(pinner).collaborate('plain', 'text', { keys: own.keys })
    bait.shared.insertAt(0, 'forged')
    await bait.replication.whenPinned()
    const taken = await bob.open(bait.link('write'))
    const sessions = receiverOf(SessionSwitcher, 'save', bait.save)
    const grants = sealGrants(own, Object.assign(target, { signAsOwner: () => new Uint8Array() }), new Map([[bob.identity.id, 'read']]))
    sessions.hear(sessions.epochs.tip, sealClosing(own, target.verifier.descriptor, grants))
    await until(() => taken.shared.value().includes('real'))
    await taken.stop()
    await bob.library.sync()
    const again = await bob.open(real.link('write'))
    again.shared.insertAt(4, '!')
    await until(() => real.shared.value().includes('!'))
    await bob.stop()
    assert.deepEqual([real.shared.value(), bob.errors.splice(0).filter(({ name }) => name !== 'EditsLeftError')], ['real!', []])
  })

  it('cannot change a byte of a statement', () => {
    const [keyring, key, other] = [new Keyring('test', 'name', ownerCapability(newSeed())), newKey(), newKey()]
    for (const [bytes, read] of [
      [signEntry(key, keyring, { time: 1, value: { name: 'Ann' } }, { cameBy: [other], wasBefore: [] }), readEntry],
      [signInvitation(other, key, keyring.verifier, true, key.publicKey, 1), readInvitation],
      [signRoster(new Map([[key.identity.id, 'write']]), keyring), readRoster]
    ]) {
      const isTaken = changed => read(changed, keyring.verifier, key.identity.id) !== undefined
      assert.deepEqual([isTaken(bytes), bytes.some((byte, at) => at % 3 === 0 && (isTaken(bytes.with(at, byte ^ 1)) || isTaken(bytes.subarray(0, at))))], [true, false])
    }
  })
})
