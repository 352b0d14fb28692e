import assert from 'node:assert/strict'
import PeerBase from 'peer-base'
import { addressesOf, createApp } from '../support/apps.js'
import { scaled } from '../support/scale.js'
import { collect, until } from '../support/until.js'

const COUNT = scaled(100, 500)
// The full form stays open for longer than a silent member is tolerated.
const HEARTBEATS = scaled(0, 30)

describe('two real peers', () => {
  it(`keep ${COUNT} collaborations open and in sync, both ways, over one connection, at scale`, async function () {
    this.timeout(300_000)
    const keys = await PeerBase.keys.generate()
    const first = createApp()
    await first.start()
    const opened = []
    first.ipfs.libp2p.addEventListener('connection:open', ({ detail }) => opened.push(detail))
    const apps = [first, createApp({ bootstrap: await addressesOf(first) })]
    const pairs = await Promise.all(Array.from({ length: COUNT }, (_, index) =>
      Promise.all(apps.map(app => app.collaborate(`document ${index}`, 'text', { keys })))))
    const all = pairs.flat()
    const expected = pairs.map(([{ name }]) => `[${name}]`)
    const agrees = (pair, index) => pair.every(({ shared }) => shared.value() === expected[index])
    const inSync = () => until(() => pairs.every(agrees))

    async function editBothEnds (mark) {
      pairs.forEach(([left, right], index) => {
        left.shared.insertAt(0, mark)
        right.shared.insertAt(right.shared.length, mark)
        expected[index] = mark + expected[index] + mark
      })
      await inSync()
    }

    pairs.forEach((pair, index) => pair[index % 2].shared.insertAt(0, expected[index]))
    await inSync()
    await until(() => all.every(one => one.peers().size === 2 && one.outboundConnectionCount() === 1 && one.inboundConnectionCount() === 1))
    const changes = all.map(one => collect(one, 'membership changed'))
    await editBothEnds('a')

    // One collaboration's stats, which come each second, count the time for which the rest are idle.
    const heartbeats = collect(all[0].stats, 'peer updated')
    await until(() => heartbeats.filter(([peer]) => peer === heartbeats[0][0]).length >= HEARTBEATS)
    await editBothEnds('b')

    assert.deepEqual(changes.flat(), [])
    assert.deepEqual(opened.map(connection => connection.status), ['open'])
  })
})
