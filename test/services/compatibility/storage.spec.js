import assert from 'node:assert/strict'
import { cp, mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { temporaryDirectory } from '../../support/cleanup.js'
import { assertEdited, generateKeys, startMember, startPinner, untilHas, untilHolds } from './peers.js'
import { CURRENT, RELEASES } from './releases.js'

const exportOf = peer => peer.run(({ root, node, bytesOf }) => bytesOf((root ?? node).export()))
const importInto = (peer, car) => peer.run(async ({ root, node }, car) => { await (root ?? node).import(car) }, car)
const identitiesOf = member => member.run(({ root }) => Object.fromEntries(root.identities().map(({ id, access }) => [id, access])))

// Has `release` fill a repo in `folder` for each role, through snapshots and two rotations. Resolves to what they saw.
async function store (release, folder) {
  const cwd = () => mkdtemp(join(folder, 'peer-'))
  const pinner = await startPinner(release, { cwd: await cwd() })
  const [owner, writer, removed] = await Promise.all([1, 2, 3].map(async () => startMember(release, { cwd: await cwd(), bootstrap: pinner.address })))
  const keys = await generateKeys(owner)
  await Promise.all([owner.open(keys.owner), writer.open(keys.write), removed.open(keys.read)])
  await owner.edit(0)
  await owner.rotate({ [writer.identity]: 'write', [removed.identity]: 'read' })
  const early = await owner.contents()
  await untilHolds(removed, early)
  const latestKeys = await owner.rotate({ [writer.identity]: 'write' })
  await removed.run(({ root, until }) => until(() => root.access === 'none'))
  await owner.makeSnapshot()
  await untilHolds(writer, await owner.contents())
  await writer.edit(1)
  const contents = await writer.contents()
  assertEdited(contents)
  await untilHolds(owner, contents)
  await owner.run(async ({ node }) => {
    const open = await node.collaborate('public', 'text')
    open.shared.insertAt(0, 'For all')
    await open.replication.whenPinned()
  })
  await owner.pinned()
  const seen = {
    secret: await writer.run(({ node }) => node.identity.export()),
    backups: { member: await exportOf(owner), pinner: await exportOf(pinner) }
  }
  await Promise.all([owner.stop(), removed.stop(), pinner.kill()])
  await writer.put('unsent')
  await writer.run(({ root }) => root.save())
  await Promise.all([removed.kill(), writer.kill()])
  // A running replica also lists the readers of earlier keys, so the stored ones are read after a reopening.
  await owner.open(keys.owner)
  seen.identities = await identitiesOf(owner)
  await owner.stop()
  await owner.kill()
  return { ...seen, pinner, owner, writer, removed, keys, latestKeys, early, contents }
}

const readPublic = member => member.run(async ({ node, until }) => {
  const { shared } = await node.collaborate('public', 'text')
  await until(() => shared.value() !== '')
  return shared.value()
})

for (const release of RELEASES) {
  describe(`what ${release.name} stored`, () => {
    const stored = {}
    let folder

    before(async function () {
      this.timeout(300_000)
      folder = await mkdtemp(join(tmpdir(), 'peer-base-'))
      Object.assign(stored, await store(release, folder))
    })
    after(() => rm(folder, { recursive: true, force: true }))

    // Starts this checkout on a copy of a peer's folder, where it must find the same peer id and identity.
    async function upgrade (old, start, options) {
      const cwd = await temporaryDirectory()
      await cp(old.cwd, cwd, { recursive: true })
      const peer = await start(CURRENT, { ...options, cwd })
      assert.deepEqual([peer.id, peer.identity], [old.id, old.identity])
      return peer
    }

    // A new device of the kept writer has only the first read link, and must get everything from `pinner`.
    async function assertServes (pinner) {
      const reader = await startMember(CURRENT, { bootstrap: pinner.address, identity: stored.secret })
      await reader.open(stored.keys.read)
      await untilHolds(reader, stored.contents)
      return reader
    }

    it('has key strings and identity strings that mean the same here', async () => {
      const { owner, write, read } = stored.keys
      const member = await startMember(CURRENT, { identity: stored.secret })
      const encoded = await member.run(async ({ PeerBase: { keys }, node }, strings) => {
        const decoded = await Promise.all(strings.map(string => keys.uriDecode(string)))
        return [...decoded.map(keys.uriEncode), keys.uriEncodeReadWrite(decoded[0]), keys.uriEncodeReadOnly(decoded[1]), node.identity.export()]
      }, [owner, write, read])
      assert.deepEqual([member.identity, encoded], [stored.writer.identity, [owner, write, read, write, read, stored.secret]])
    })

    it("has an owner's repo that opens whole offline, and takes edits and a rotation", async () => {
      const owner = await upgrade(stored.owner, startMember)
      await owner.open(stored.keys.owner)
      assert.deepEqual([await owner.contents(), await identitiesOf(owner)], [stored.contents, stored.identities])
      assert.equal(await readPublic(owner), 'For all')
      await owner.put('new')
      await owner.rotate({})
      const changed = await owner.contents()
      assert.deepEqual([changed.state.root, changed.blobs], [{ ...stored.contents.state.root, new: true }, stored.contents.blobs])
      await owner.stop()
      await owner.open(stored.latestKeys)
      assert.deepEqual(await owner.contents(), changed)
    })

    it("has a killed writer's repo, whose unsent edit goes out from here", async () => {
      const pinner = await startPinner(CURRENT)
      const writer = await upgrade(stored.writer, startMember, { bootstrap: pinner.address })
      await writer.open(stored.keys.write)
      const { state, blobs } = stored.contents
      const expected = { state: { ...state, root: { ...state.root, unsent: true } }, blobs }
      assert.deepEqual(await writer.contents(), expected)
      await writer.pinned()
      await writer.kill()
      const owner = await upgrade(stored.owner, startMember, { bootstrap: pinner.address })
      await owner.open(stored.keys.owner)
      await untilHas(owner, 'unsent')
      assert.deepEqual(await owner.contents(), expected)
    })

    it("has a removed reader's repo that keeps its value, and has no access", async () => {
      const removed = await upgrade(stored.removed, startMember)
      await removed.open(stored.keys.read)
      assert.deepEqual([await removed.contents(), await removed.run(({ root }) => root.access)], [stored.early, 'none'])
    })

    it("has a killed pinner's repo that serves all of it", async () => {
      const reader = await assertServes(await upgrade(stored.pinner, startPinner))
      assert.equal(await readPublic(reader), 'For all')
    })

    for (const maker of ['member', 'pinner']) {
      it(`has a ${maker}'s backup that restores a member`, async () => {
        const member = await startMember(CURRENT)
        await member.open(stored.latestKeys)
        await importInto(member, stored.backups[maker])
        assert.deepEqual(await member.contents(), stored.contents)
      })

      it(`has a ${maker}'s backup that restores a pinner`, async () => {
        const pinner = await startPinner(CURRENT)
        await importInto(pinner, stored.backups[maker])
        await assertServes(pinner)
      })
    }
  })
}
