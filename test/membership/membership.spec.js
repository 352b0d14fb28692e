import assert from 'node:assert/strict'
import { decodeReport, encodeReport } from '../../dist/membership/report.js'
import { World } from '../simulator/world.js'

describe('membership', () => {
  const allKnow = (peers, count) => () => peers.every(peer => peer.collaboration.peers().size === count)

  async function reportsPerMinute (count, options) {
    const world = new World(count)
    await world.gather(count, { options })
    await world.time.pass(60_000)
    world.reports = []
    await world.time.pass(120_000)
    assert.ok(world.reports.every(({ topic, bytes }) => topic === 'collaboration' && decodeReport(bytes).others.length === 0))
    return world.reports.length / 2
  }

  it('gossips only a digest when idle, at one pace however many members there are', async () => {
    for (const count of [2, 30]) {
      const rate = await reportsPerMinute(count)
      assert.ok(rate > 45 && rate < 75, `${count} members sent ${rate} reports a minute`)
    }
  })

  it('follows targetGlobalMembershipGossipFrequencyMS', async () => {
    const rate = await reportsPerMinute(3, { targetGlobalMembershipGossipFrequencyMS: 200 })
    assert.ok(rate > 240 && rate < 360, `${rate} reports a minute`)
  })

  it('slows down for new members at the next samplingIntervalMS', async () => {
    const earlyReports = async samplingIntervalMS => {
      const world = new World(1)
      await world.gather(20, { options: { samplingIntervalMS, targetGlobalMembershipGossipFrequencyMS: 5000, urgencyFrequencyMultiplier: 1 } })
      return world.reports.filter(report => report.topic === 'collaboration').length
    }
    assert.ok(await earlyReports(100) < await earlyReports(60_000) / 2)
  })

  it('answers a member that cannot be dialled, and has restarted after a power cut while its old link still seems alive', async () => {
    const world = new World(1)
    await world.add({ role: 'bystander' })
    const [stayer, restarter] = [await world.add(), await world.add({ listens: false })]
    await world.time.pass(60_000)
    restarter.crash({ silently: true })
    await restarter.start()
    stayer.shared.insertAt(0, 'x')
    await world.until(() => restarter.shared.length === 1)
  })

  it('puts a wrong membership right sooner with a higher urgencyFrequencyMultiplier', async () => {
    const timeToLearn = async (urgencyFrequencyMultiplier, seed) => {
      const world = new World(seed)
      const options = { urgencyFrequencyMultiplier, targetGlobalMembershipGossipFrequencyMS: 60_000 }
      await world.gather(12, { options })
      await world.time.pass(3_600_000)
      // Most members miss the newcomer, and find that out from the next routine report.
      world.options.hears = peer => ['peer-0', 'peer-12'].includes(peer)
      await world.add({ options })
      await world.time.pass(60_000)
      assert.ok(!allKnow(world.peers, 13)())
      world.options.hears = () => true
      world.reports = []
      await world.until(() => world.reports.length > 0, 3_600_000)
      return world.until(allKnow(world.peers, 13), 3_600_000)
    }
    // The first of twelve random waits decides, so one run says little.
    const inAll = async multiplier => await timeToLearn(multiplier, 1) + await timeToLearn(multiplier, 2) + await timeToLearn(multiplier, 3)
    const [urgent, calm] = [await inAll(1000), await inAll(1)]
    assert.ok(urgent * 10 < calm, `${urgent} ms against ${calm} ms`)
  })

  it('drops a member that stops at once, and one that dies once it is missed', async () => {
    for (const world of [1, 3, 6].map(seed => new World(seed))) {
      const [leaver, killed, unplugged, ...rest] = (await world.gather(12)).reverse()
      const stopping = leaver.stop()
      assert.ok(await world.until(allKnow(rest, 11)) < 1000)
      await world.time.finish(stopping)
      killed.crash()
      await world.until(allKnow(rest, 10), 20_000)
      unplugged.crash({ silently: true })
      await world.until(allKnow(rest, 9), 60_000)
    }
  })

  it('takes back a member that restarts with its clock set back', async () => {
    const world = new World(1)
    await world.add({ role: 'bystander' })
    const peers = await world.gather(3)
    await world.time.finish(peers[2].stop())
    await world.until(allKnow(peers.slice(0, 2), 2))
    assert.ok(allKnow([peers[2]], 1)())
    peers[2].skewMS = -3_600_000
    await peers[2].start()
    await world.until(allKnow(peers, 3), 5000)
  })

  it('finds a member through a peer that is not one, even if only one of them can be dialled', async () => {
    for (const listening of [[true, false], [false, true]]) {
      const world = new World(1)
      await world.add({ role: 'bystander' })
      const [first] = await world.gather(1, { listens: listening[0] })
      await world.time.pass(600_000)
      const second = await world.add({ listens: listening[1] })
      await world.time.finish(Promise.all([first.collaboration.synced(), second.collaboration.synced()]))
      assert.ok(allKnow([first, second], 2)())
    }
  })

  it('finds the others again after a long partition, with the peer they met through gone', async () => {
    const world = new World(1)
    const meetingPoint = await world.add({ role: 'bystander' })
    const peers = await world.gather(4)
    meetingPoint.crash()
    world.partition(peers.slice(2))
    await world.time.pass(600_000)
    assert.ok(allKnow(peers, 2)())
    world.heal()
    await world.until(allKnow(peers, 4), 60_000)
  })

  it("ignores a copy of a member's proof", async () => {
    const world = new World(1)
    const peers = await world.gather(2)
    const stranger = await world.add({ role: 'bystander' })
    await world.time.pass(1000)
    const endpoint = stranger.node.join(world.keyrings.read.verifier.id, { published () {}, connected () {}, rollCalled () {}, pinnersChanged () {}, accepted: channel => channel.close() })
    const real = decodeReport(world.reports.at(-1).bytes)
    const sender = { ...real.sender, peer: stranger.id }
    endpoint.publish('collaboration', encodeReport({ ...real, sender }))
    endpoint.publish('collaboration', encodeReport({ ...real, others: [sender] }))
    await world.time.pass(1000)
    assert.ok(allKnow(peers, 2)())
  })
})
