import assert from 'node:assert/strict'
import { startMember, startPinner } from './peers.js'
import { CURRENT, RELEASES } from './releases.js'

for (const release of RELEASES) {
  describe(`a created document, at a pinner of ${release.name}`, () => {
    it('keeps its title and members through the snapshots of a writer of that release, who follows a removal', async () => {
      const { address: bootstrap } = await startPinner(release)
      const [owner, reader, older] = await Promise.all([CURRENT, CURRENT, release].map(each => startMember(each, { bootstrap })))
      const { name, keys, link } = await owner.run(async peer => {
        await peer.node.profile.set({ name: 'Ann' })
        const document = peer.document = await peer.node.create('keyvalue', { title: 'Plan' })
        const [invitation, spare] = [await document.members.invite({ access: 'read' }), await document.members.invite({ access: 'read' })]
        peer.spare = spare.id
        await document.replication.whenPinned()
        return { name: document.name, keys: peer.PeerBase.keys.uriEncodeReadWrite(document.keys), link: invitation.link }
      })
      await older.run(async (peer, [name, keys]) => {
        peer.root = peer.document = await peer.node.collaborate(name, 'keyvalue', { keys: await peer.PeerBase.keys.uriDecode(keys), maxDeltaRetention: 40, deltaTrimTimeoutMS: 10 })
        await peer.document.synced()
        peer.document.shared.put('older', true)
        await peer.makeSnapshot()
        await peer.document.replication.whenPinned()
      }, [name, keys])
      await owner.run(async ({ document, spare, until }) => {
        await until(() => document.shared.get('older'))
        await document.members.withdraw(spare)
        document.shared.put('later', true)
      })
      await older.run(async ({ document, until, makeSnapshot }) => {
        await until(() => document.shared.get('later'))
        await makeSnapshot()
        await document.replication.whenPinned()
      })
      assert.deepEqual(await reader.run(async ({ node }, link) => {
        const { title, shared, members } = await node.open(link)
        return [title, ['older', 'later'].map(key => shared.get(key)), members.list().map(({ access, profile }) => `${access} ${profile?.name}`).sort()]
      }, link), ['Plan', [true, true], ['owner Ann', 'read undefined', 'write undefined']])
    })
  })
}
