import assert from 'node:assert/strict'
import { assertEdited, generateKeys, LOOPBACK, startMember, startPinner, untilHas, untilHolds } from './peers.js'
import { CURRENT, RELEASES } from './releases.js'

// The releases of an owner, a writer and their pinner, in every mixture. Without a pinner the writer dials the owner.
function rooms (release) {
  const both = [release, CURRENT]
  return both.flatMap(owner => both.flatMap(writer => [undefined, ...both].map(pinner => ({ owner, writer, pinner }))))
    .filter(({ owner, writer, pinner = owner }) => owner !== writer || owner !== pinner)
}

async function meet (room) {
  const pinner = room.pinner && await startPinner(room.pinner)
  const owner = await startMember(room.owner, pinner ? { bootstrap: pinner.address } : { swarm: LOOPBACK })
  const writer = await startMember(room.writer, { bootstrap: (pinner ?? owner).address })
  const keys = await generateKeys(owner)
  await Promise.all([owner.open(keys.owner), writer.open(keys.write)])
  await owner.edit(0)
  await untilHolds(writer, await owner.contents())

  // The writer comes back by its first link. Where there is a pinner, the owner is away until the writer has caught up.
  async function takeTurns (catchUp) {
    if (pinner) {
      await owner.pinned()
      await owner.stop()
    }
    await writer.open(keys.write)
    await catchUp()
    if (pinner) {
      await owner.open(keys.owner)
    }
  }
  return { owner, writer, keys, takeTurns }
}

async function assertSignalsPass (from, to) {
  await to.run(async peer => { peer.heard = peer.collect(await peer.root.gossip('chat'), 'message') })
  await from.run(async ({ root, until }, to) => {
    await until(() => root.peers().has(to))
    root.presence.set({ cursor: to })
    const chat = await root.gossip('chat')
    chat.broadcast({ text: to })
  }, to.id)
  const seen = await to.run(async ({ root, heard, collect, until }, from) => {
    const stats = collect(root.stats, 'peer updated')
    const identity = () => root.identities().find(({ peers }) => [...peers].includes(from))
    const message = () => heard.find(([, sender]) => sender === from)
    await until(() => message() && root.presence.get().has(from) && identity() && stats.some(([peer]) => peer === from))
    return [message()[0], root.presence.get().get(from), root.presence.authorOf(from), identity().id]
  }, from.id)
  assert.deepEqual(seen, [{ text: to.id }, { cursor: to.id }, from.identity, from.identity])
}

for (const room of RELEASES.flatMap(rooms)) {
  describe(`an owner of ${room.owner.name} and a writer of ${room.writer.name}, ${room.pinner ? `at a pinner of ${room.pinner.name}` : 'with no pinner'}`, () => {
    it('exchange every type, attachments, checkpoints, signals and snapshots', async () => {
      const { owner, writer, takeTurns } = await meet(room)
      await writer.edit(1)
      const edited = await writer.contents()
      assertEdited(edited)
      await untilHolds(owner, edited)
      await assertSignalsPass(owner, writer)
      await assertSignalsPass(writer, owner)
      if (room.pinner) {
        await writer.pinned()
      }

      await writer.stop()
      await owner.makeSnapshot()
      const trimmed = await owner.contents()
      await takeTurns(() => untilHolds(writer, trimmed))
    })

    it('follow rotations, present or away, until one leaves the writer out', async () => {
      const { owner, writer, keys, takeTurns } = await meet(room)
      const keep = { [writer.identity]: 'write' }
      await owner.rotate(keep)
      await untilHolds(writer, await owner.contents())
      assert.notEqual((await writer.state()).readKeys, keys.read)
      await writer.edit(1)
      await untilHolds(owner, await writer.contents())

      await writer.stop()
      await owner.rotate(keep)
      await owner.put('while away')
      const rotated = await owner.contents()
      assertEdited(rotated)
      await takeTurns(() => untilHolds(writer, rotated))
      await writer.put('back again')
      await untilHas(owner, 'back again')

      await owner.rotate({})
      await writer.run(({ root, until }) => until(() => root.access === 'none'))
      await assert.rejects(writer.put('too late'), { name: 'AccessRevokedError' })
      assertEdited(await owner.contents())
    })
  })
}

for (const release of RELEASES) {
  describe(`a room with a member of ${release.name}`, () => {
    for (const isFirst of [true, false]) {
      it(`carries edits, signals and a rotation between it and each of the others, when it comes ${isFirst ? 'first' : 'last'}`, async () => {
        const hub = await startPinner(CURRENT)
        const [old, owner, ...others] = await Promise.all([release, CURRENT, CURRENT, CURRENT].map(each => startMember(each, { bootstrap: hub.address })))
        const keys = await generateKeys(owner)
        for (const member of isFirst ? [old, owner, ...others] : [owner, ...others, old]) {
          await member.open(member === owner ? keys.owner : keys.write)
          await member.run(({ root }) => root.synced())
        }
        for (const member of [owner, ...others]) {
          await assertSignalsPass(old, member)
          await assertSignalsPass(member, old)
        }
        await assertSignalsPass(owner, others[0])
        await owner.rotate({ [old.identity]: 'write', [others[0].identity]: 'write' })
        await Promise.all([old.put('old'), owner.put('new')])
        await Promise.all([untilHas(others[0], 'old'), untilHas(old, 'new')])
        await others[1].run(({ root, until }) => until(() => root.access === 'none'))
        await old.stop()
        await owner.run(({ root, until }, peer) => until(() => !root.peers().has(peer)), old.id)
      })
    }
  })
}
