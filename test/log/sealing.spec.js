import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { checkBlock, createBlock } from '../../dist/log/block.js'
import { parseRecord, verifyRecord } from '../../dist/log/record.js'
import { openRecord } from '../../dist/log/sealing.js'
import { parseRoot, verifyRoot } from '../../dist/log/snapshot.js'
import { createForgers } from '../support/forgeries.js'
import { createReplica, flipped, keyringOf } from '../support/replicas.js'

describe('sealing', () => {
  let keys, keyring, record, snapshot
  const checkRecord = async bytes => verifyRecord(parseRecord(bytes), keyring.verifier)
  const checkRoot = async bytes => verifyRoot(parseRoot(createBlock(snapshot.root.cid.code, bytes)), keyring.verifier)

  before(async () => {
    keys = await PeerBase.keys.generate()
    keyring = keyringOf(keys)
    const replica = createReplica(keyring)
    replica.log.addRecords([createReplica(keyring).append('first, ')])
    record = replica.append('then second')
    snapshot = replica.snapshot()
  })

  it('accepts a record and a snapshot on their own, with public keys alone', async () => {
    assert.equal(record.frontier.size, 1)
    assert.deepEqual(parseRecord(record.bytes), record)
    await checkRecord(record.bytes)
    await checkRoot(snapshot.root.bytes)
  })

  it('refuses a record with any one byte changed, cut short or lengthened', async () => {
    for (let index = 0; index < record.bytes.length; index++) {
      await assert.rejects(checkRecord(flipped(record.bytes, index)), { name: 'InvalidRecordError' })
      await assert.rejects(checkRecord(record.bytes.subarray(0, index)), { name: 'InvalidRecordError' })
    }
    await assert.rejects(checkRecord(new Uint8Array([...record.bytes, 0])), { name: 'InvalidRecordError' })
  })

  it('refuses a snapshot with any one byte changed, even under a CID to match', async () => {
    const { root, leaves: [leaf] } = snapshot
    for (let index = 0; index < root.bytes.length; index++) {
      await assert.rejects(checkRoot(flipped(root.bytes, index)), { name: 'InvalidSnapshotError' })
    }
    assert.ok(checkBlock(root.leafIds[0], leaf.bytes))
    for (let index = 0; index < leaf.bytes.length; index++) {
      assert.equal(checkBlock(root.leafIds[0], flipped(leaf.bytes, index)), undefined)
    }
  })

  it('refuses what was signed without the write key, or for another collaboration', async () => {
    for (const [fault, forger] of Object.entries(await createForgers(keys))) {
      await assert.rejects(checkRecord(forger.append('forged').bytes), { name: 'InvalidRecordError' }, fault)
      await assert.rejects(checkRoot(forger.snapshot().root.bytes), { name: 'InvalidSnapshotError' }, fault)
    }
  })

  it('opens with the read key, and with no other', async () => {
    assert.ok(Buffer.from(openRecord(record, keyringOf({ read: keys.read }))).includes('then second'))
    const otherKeys = await PeerBase.keys.generate()
    assert.throws(() => openRecord(record, keyringOf(otherKeys)), { name: 'InvalidDataError' })
    assert.throws(() => openRecord(record, keyringOf(keys, 'other document')), { name: 'InvalidDataError' })
    assert.equal(keyringOf({ read: keys.read }).createWriter(), undefined)
  })

  it('cuts a large snapshot into IPFS blocks of at most 1 MiB', () => {
    const [writer, reader] = [createReplica(keyring), createReplica(keyring)]
    writer.append(randomBytes(1_500_000).toString('base64'))
    const large = writer.snapshot()
    assert.ok(large.leaves.length > 1 && large.leaves.every(leaf => leaf.bytes.length <= 2 ** 20))
    reader.log.addSnapshot(large)
    assert.ok(reader.value() === writer.value())
  })
})
