import assert from 'node:assert/strict'
import { buffer } from 'node:stream/consumers'
import { CID } from 'multiformats/cid'
import { sha256 } from 'multiformats/hashes/sha2'
import { askForBlock } from '../../../dist/network/node/bitswap.js'
import { createApp } from '../../support/apps.js'
import { startProcess } from '../../support/process.js'
import { until } from '../../support/until.js'

const LARGEST = 4_193_648

describe("a block in the embedded node's blockstore", () => {
  for (const kind of ['app', 'pinner']) {
    it(`is served by ${kind === 'app' ? 'an app' : 'a pinner'} if Bitswap can carry it, and else said to be missing`, async () => {
      const served = [1_500_000, 700_000, LARGEST, 700_001, 10]
      const tooLarge = [LARGEST + 1, 9_000_000]
      const blockOf = size => Buffer.alloc(size, size % 251)
      const cids = new Map(await Promise.all([...served, ...tooLarge].map(async size => [size, CID.createV1(0x55, await sha256.digest(blockOf(size)))])))
      // The holder has a process of its own, so that the test can end it if it spins.
      const holder = startProcess()
      const { id, addresses } = await holder.run(async ({ PeerBase }, { kind, blocks }) => {
        const node = (kind === 'app' ? PeerBase : PeerBase.createPinner)('test', { ipfs: { repo: false } })
        await node.start()
        const CID = node.ipfs.libp2p.peerId.toCID().constructor
        await Promise.all(blocks.map(([size, cid]) => node.ipfs.blockstore.put(CID.parse(cid), Buffer.alloc(size, size % 251))))
        return node.ipfs.id()
      }, { kind, blocks: [...cids].map(([size, cid]) => [size, String(cid)]) })

      const app = createApp({ bootstrap: addresses })
      await app.start()
      await until(() => app.ipfs.libp2p.services.pubsub.getPeers().length > 0)
      const signal = AbortSignal.timeout(60_000)
      await Promise.all(served.map(async size => assert.ok(blockOf(size).equals(await buffer(app.ipfs.blockstore.get(cids.get(size), { signal }))))))
      for (const size of tooLarge) {
        assert.equal(await askForBlock(app.ipfs, id, cids.get(size), signal), undefined)
      }
      assert.equal(await holder.run(() => 'alive'), 'alive')
    })
  }
})
