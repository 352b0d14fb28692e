import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { World } from '../simulator/world.js'
import { addressesOf, join, startPinner, startRelay, visit } from '../support/apps.js'
import { slowProxy } from '../support/proxy.js'

const whenSynced = async peer => peer.synced().then(() => peer.shared.value())

describe('synced', () => {
  it("gives two newcomers who meet each other first the pinner's document", async () => {
    const pinner = await startPinner()
    const text = randomBytes(30_000).toString('base64')
    const writer = await visit(pinner)
    writer.shared.insertAt(0, text)
    await writer.replication.whenPinned()
    await writer.app.stop()
    const { address } = await slowProxy(pinner.address, 50_000)
    const first = await join(undefined, {}, { bootstrap: address })
    const firstValue = whenSynced(first)
    const second = await join(undefined, {}, { bootstrap: [...await addressesOf(first.app), address] })
    assert.deepEqual((await Promise.all([firstValue, whenSynced(second)])).map(value => value.length), [text.length, text.length])
  })

  it('resolves for two who are alone with an empty document, directly and behind a relay', async () => {
    const relay = await startRelay()
    const first = await join()
    const peers = [first, await join(first), await visit(relay), await visit(relay)]
    assert.deepEqual(await Promise.all(peers.map(whenSynced)), ['', '', '', ''])
  })

  it('waits for a member that is slower to answer than another newcomer', async () => {
    for (let seed = 0; seed < 10; seed++) {
      const world = new World(seed, { delay: (from, to) => [from, to].includes('peer-1') ? 300 : undefined })
      await world.add({ role: 'bystander' })
      const holder = await world.add()
      holder.shared.insertAt(0, 'written')
      await world.time.pass(60_000)
      const newcomers = [await world.add(), await world.add()]
      assert.deepEqual(await world.time.finish(Promise.all(newcomers.map(({ collaboration }) => whenSynced(collaboration)))), ['written', 'written'], `seed ${seed}`)
    }
  })

  it('does not resolve empty when the pinner that had the document goes before it has sent it', async () => {
    const world = new World(1)
    const pinner = await world.add({ role: 'pinner' })
    const writer = await world.add()
    writer.shared.insertAt(0, randomBytes(150_000).toString('base64'))
    await world.time.finish(writer.collaboration.replication.whenPinned())
    await world.time.finish(writer.stop())
    pinner.bytesPerSecond = 20_000
    const newcomers = [await world.add(), await world.add()]
    const values = []
    newcomers.forEach(({ collaboration }) => whenSynced(collaboration).then(value => values.push(value.length)))
    await world.time.pass(4000)
    pinner.crash()
    await world.time.pass(60_000)
    assert.deepEqual([values, newcomers[0].collaboration.status().synced], [[], false])
    await pinner.start()
    await world.until(() => values.length === 2)
    assert.deepEqual(values, [200_000, 200_000])
  })
})
