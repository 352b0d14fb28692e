import assert from 'node:assert/strict'
import PeerBase from 'peer-base'
import { readAppOptions } from '../../dist/app/options.js'
import { readCollaborationOptions } from '../../dist/collaboration/options.js'
import { publicKeyOfIdentity } from '../../dist/keys/identity.js'
import { decodeIdentityString } from '../../dist/keys/key-string.js'
import { capabilityOf } from '../../dist/keys/keys.js'
import { parseRecord } from '../../dist/log/record.js'
import { Replica } from '../../dist/sync/replica.js'
import { systemClock } from '../../dist/time/clock.js'
import { addressesOf, gather, idOf, join, readOnly, startPinner, untilAllHave } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { createForgers } from '../support/forgeries.js'
import { readAllFiles, startBareNetwork } from '../support/inspection.js'
import { deviceOf, person, pinnedText } from '../support/people.js'
import { createReplica, flipped, keyringOf } from '../support/replicas.js'
import { collect, until } from '../support/until.js'

describe('privacy', () => {
  let keys

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
  })

  // All that any libp2p stream in this process is given from now on, before the transport encrypts it.
  async function tapStreams () {
    const [peer] = await gather(2)
    let prototype = peer.app.ipfs.libp2p.getConnections()[0].streams[0]
    while (!Object.hasOwn(prototype, 'send')) {
      prototype = Object.getPrototypeOf(prototype)
    }
    const { send } = prototype
    const chunks = []
    prototype.send = function (data) {
      chunks.push(Buffer.from(data.subarray()))
      return send.call(this, data)
    }
    afterTest(() => { prototype.send = send })
    return chunks
  }

  // A real node that replicates whatever is in `log`, unchecked, as the member that `proofKeys` make it.
  async function startRogue (victim, log, proofKeys = keys) {
    const network = await startBareNetwork(await addressesOf(victim.app))
    const replica = new Replica({
      log,
      verifier: keyringOf(keys).verifier,
      proof: keyringOf(proofKeys).proveMembership(network.peerId),
      network,
      clock: systemClock,
      options: { ...readAppOptions('test').gossip, ...readCollaborationOptions().settings },
      report: assert.ifError
    })
    afterTest(() => replica.stop())
    return { replica, network }
  }

  it("keeps titles, profiles, keys and identities out of a pinner's files and of all that is handed to the network", async () => {
    const chunks = await tapStreams()
    const repo = await temporaryDirectory()
    const pinner = await startPinner({ repo })
    const [ann, bob, carol] = [person(pinner), person(pinner), person(pinner)]
    await Promise.all([ann, bob, carol].map((app, index) => app.profile.set({ name: `Private name ${index}` })))
    const document = await pinnedText(ann, 'Private text', { title: 'Private title' })
    const invitations = [await document.members.invite({ access: 'write', to: bob.identity.id }), await document.members.invite({ access: 'read' })]
    const first = document.keys
    await Promise.all([bob, carol].map(async (app, index) => (await app.open(invitations[index].link)).replication.whenPinned()))
    await document.members.remove(bob.identity.id)
    const phone = await deviceOf(ann, pinner)
    await Promise.all([phone, carol].map(app => app.library.sync()))
    assert.equal(pinner.status().collaborations >= 6, true)
    await pinner.stop()

    const identities = [ann, bob, carol].map(({ identity }) => identity)
    const ids = [...identities, ...invitations].map(({ id }) => id)
    const secrets = [
      'Private', ...ids.map(id => id.slice(8)), ...ids.map(publicKeyOfIdentity), ...invitations.map(({ link }) => link.slice(0, 60)), document.link('write'),
      ...identities.flatMap(identity => [identity.export(), decodeIdentityString(identity.export())]),
      ...[first, document.keys].map(capabilityOf).flatMap(({ ownerSecret, writeSecret, readSecret }) => [ownerSecret, writeSecret, readSecret])
    ]
    for (const seen of [await readAllFiles(repo), Buffer.concat(chunks)]) {
      assert.deepEqual([secrets.filter(secret => seen.includes(Buffer.from(secret))), seen.includes(document.name.slice(8, 20))], [[], true])
    }
  })

  it("keeps the text, the type and the keys out of the repo's files and of all that is handed to the network", async () => {
    const secret = 'meet me at the old mill'
    const chunks = await tapStreams()
    const repos = [await temporaryDirectory(), await temporaryDirectory()]
    // The text is too short to be compressed, so nothing but encryption hides it.
    const writer = await join(undefined, { keys, maxDeltaRetention: 1, deltaTrimTimeoutMS: 0 }, { repo: repos[0] })
    const reader = await join(writer, { keys }, { repo: repos[1] })
    await reader.synced()
    for (const count of [1, 2, 3]) {
      writer.shared.insertAt(0, secret)
      await untilAllHave([reader], secret.repeat(count))
    }
    await untilAllHave([await join(writer, { keys })], secret.repeat(3))
    await Promise.all([writer.app.stop(), reader.app.stop()])

    const stored = await readAllFiles(...repos)
    const sent = Buffer.concat(chunks)
    assert.ok(stored.includes('/record/') && stored.includes('/snapshot/'))
    assert.ok(sent.includes(idOf(writer.app)) && sent.includes('leaves'), 'the tap saw a hello and a snapshot')
    for (const hidden of [secret, Buffer.from(secret, 'utf16le'), 'old mill', '\x08text', PeerBase.keys.uriEncode(keys)]) {
      assert.deepEqual([stored.includes(hidden), sent.includes(hidden)], [false, false])
    }
  })

  it('lets a reader follow and pass on, and refuses its mutations', async () => {
    const writer = await join(undefined, { keys })
    const reader = await join(writer, { keys: await readOnly(keys) })
    writer.shared.insertAt(0, 'look')
    await untilAllHave([reader], 'look')
    for (const mutate of [() => reader.shared.insertAt(0, 'x'), () => reader.shared.removeAt(0), () => reader.shared.splice(0, 1, 'x')]) {
      assert.throws(mutate, { name: 'ReadOnlyError' })
    }
    await writer.app.stop()
    await untilAllHave([reader, await join(reader, { keys })], 'look')
  })

  it('shows nothing to a peer with other keys, no keys or another app name, and does not count it a member', async () => {
    const writer = await join(undefined, { keys })
    writer.shared.insertAt(0, 'ours')
    const outsiders = [await join(writer, { keys: await PeerBase.keys.generate() }), await join(writer), await join(writer, { keys }, { name: 'other app' })]
    outsiders.forEach(outsider => outsider.shared.insertAt(0, 'theirs'))
    await until(() => writer.app.ipfs.libp2p.getPeers().length === 3)
    // By the time a member that came after them has synced, they have had their chance.
    const member = await join(writer, { keys })
    await untilAllHave([writer, member], 'ours')
    assert.deepEqual(writer.peers(), new Set([idOf(writer.app), idOf(member.app)]))
    for (const outsider of outsiders) {
      assert.deepEqual([outsider.shared.value(), outsider.peers().size], ['theirs', 1])
    }
  })

  it("answers nothing to a peer that knows the collaboration's id and cannot prove the key", async () => {
    const writer = await join(undefined, { keys })
    writer.shared.insertAt(0, 'ours')
    const changes = collect(writer, 'membership changed')
    const chunks = await tapStreams()
    const { log } = createReplica(keyringOf(keys))
    const { replica, network } = await startRogue(writer, log, await PeerBase.keys.generate())
    // The frame that opens a channel takes 41 bytes, and the one with its hello follows in the same write.
    const hellos = () => chunks.filter(chunk => chunk[0] === 0 && chunk[41] === 1 && chunk[50] === 0 && chunk.includes(network.peerId))
    await until(() => hellos().length >= 2)
    assert.deepEqual([changes, log.version.size, replica.openLinks], [[], 0, []])
  })

  it('refuses forged and damaged records and snapshots from a member, and goes on syncing', async () => {
    const [victim, honest] = await gather(2, { keys })
    const errors = [collect(victim, 'error'), collect(honest, 'error')]
    const forgeries = []
    for (const [name, prepare] of [['InvalidRecordError', () => {}], ['InvalidSnapshotError', forger => forger.snapshot()]]) {
      for (const forger of Object.values(await createForgers(keys))) {
        forger.append('forged')
        forger.append('forged')
        prepare(forger)
        forgeries.push({ name, log: forger.log })
      }
    }
    const damaged = createReplica(keyringOf(keys))
    damaged.log.addRecords([parseRecord(flipped(createReplica(keyringOf(keys)).append('damaged').bytes, 120))])
    forgeries.push({ name: 'InvalidRecordError', log: damaged.log })

    for (const { name, log } of forgeries) {
      const { replica, network } = await startRogue(victim, log)
      const refusal = () => errors.flat().find(error => error.message.includes(network.peerId))
      await until(refusal)
      assert.equal(refusal().name, name)
      replica.stop()
      honest.shared.insertAt(0, '.')
    }
    await untilAllHave([victim, honest], '.'.repeat(forgeries.length))
  })
})
