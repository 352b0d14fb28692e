import { assertEdited, generateKeys, startMember, startPinner, untilHolds } from './peers.js'
import { CURRENT, RELEASES } from './releases.js'

for (const [leading, following] of RELEASES.flatMap(release => [[release, CURRENT], [CURRENT, release]])) {
  describe(`a pinner of ${following.name}`, () => {
    it(`follows a pinner of ${leading.name}, and serves all of it alone`, async () => {
      // The leader must be told the follower's peer id, which its repo gets at the first start.
      const { id, cwd, stop } = await startPinner(following)
      await stop()
      const leader = await startPinner(leading, { trust: [id] })
      const owner = await startMember(leading, { bootstrap: leader.address })
      const keys = await generateKeys(owner)
      await owner.open(keys.owner)
      await owner.edit(0)
      await owner.makeSnapshot()
      await owner.pinned()
      const secret = await owner.run(({ node }) => node.identity.export())
      await owner.stop()

      const follower = await startPinner(following, { cwd, follow: [leader.address] })
      await follower.run(({ node, until }) => until(() => node.status().collaborations === 1))
      await owner.open(keys.owner)
      await owner.rotate({})
      await owner.edit(1)
      const contents = await owner.contents()
      assertEdited(contents)
      await owner.pinned()
      await owner.kill()

      // This reader has nothing to give, so the follower can get what it lacks only from the leader.
      const reader = await startMember(following, { bootstrap: follower.address, identity: secret, trustedPinners: [id] })
      await reader.open(keys.read)
      await reader.run(({ root, until }) => until(() => root.history().length === 2))
      await reader.pinned()
      await leader.kill()
      await untilHolds(reader, contents)
    })
  })
}
