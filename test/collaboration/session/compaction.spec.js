import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { World } from '../../simulator/world.js'
import { join, startPinner, visit } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { readAllFiles } from '../../support/inspection.js'
import { until } from '../../support/until.js'

const storedBytes = ({ disk }) => [...disk.entries].filter(([key]) => key.startsWith('/peer-base/log/')).reduce((sum, [, value]) => sum + value.length, 0)

describe('a log', () => {
  async function gather (type) {
    const world = new World(1)
    const peers = [await world.add({ role: 'pinner' }), await world.add({ type }), await world.add({ role: 'reader', type })]
    await world.time.pass(5000)
    return { world, peers, writer: peers[1] }
  }

  it('stays within a few times its state while one large value is overwritten', async () => {
    const { world, peers, writer } = await gather('keyvalue')
    for (let count = 1; count <= 150; count++) {
      writer.shared.put('value', randomBytes(100_000))
      await world.time.pass(count < 100 ? 2000 : 10)
      assert.ok(count >= 100 || storedBytes(writer) < 1_000_000, `${storedBytes(writer)} bytes after ${count} writes`)
    }
    await world.time.pass(30_000)
    assert.deepEqual(peers.map(storedBytes).filter(bytes => bytes > 700_000), [])
    assert.deepEqual(peers[2].shared.get('value'), writer.shared.get('value'))
  })

  it('shrinks on every replica when a large paste is deleted', async () => {
    const { world, peers, writer } = await gather('text')
    writer.shared.insertAt(0, `kept${randomBytes(3_000_000).toString('base64')}`)
    await world.time.pass(60_000)
    writer.shared.removeAt(4, 4_000_000)
    await world.time.pass(60_000)
    assert.deepEqual(peers.map(storedBytes).filter(bytes => bytes > 10_000), [])
    const newcomer = await world.add()
    await world.until(() => newcomer.shared.value() === 'kept')
  })

  it('is left with nothing but its state by compact(), on the disk and on a pinner that was away', async () => {
    const repo = await temporaryDirectory()
    const pinner = await startPinner()
    const options = { deltaTrimTimeoutMS: 600_000 }
    const writer = await visit(pinner, options, { repo })
    writer.shared.insertAt(0, `kept${randomBytes(600_000).toString('base64')}`)
    await Promise.all([writer.replication.whenPinned(), writer.save()])
    await pinner.stop()
    writer.shared.removeAt(4, 800_000)
    await writer.compact()
    assert.ok((await readAllFiles(repo)).length < 100_000)

    await pinner.start()
    await writer.app.ipfs.libp2p.dial(pinner.ipfs.libp2p.getMultiaddrs())
    await until(() => pinner.status().bytes < 10_000)
    await writer.app.stop()
    await assert.rejects(writer.compact(), { name: 'StoppedError' })
    assert.equal((await join(undefined, options, { repo })).shared.value(), 'kept')
  })
})
