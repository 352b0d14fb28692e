import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import PeerBase from 'peer-base'
import { Keyring } from '../../dist/keys/keyring.js'
import { capabilityOf } from '../../dist/keys/keys.js'
import { encodeMessage } from '../../dist/sync/links/messages.js'
import { FRAGMENT_BYTES } from '../../dist/sync/links/wire.js'
import { encodePinnerIntroduction } from '../../dist/sync/pinners/pinner-introduction.js'
import { createApp, idOf, startPinner, untilAllHave, visit } from '../support/apps.js'
import { startBareNetwork } from '../support/inspection.js'
import { collect, until } from '../support/until.js'

const maxMemoryBytes = 4_000_000

describe("a pinner's bound on memory", () => {
  let keys, pinner

  beforeEach(async () => {
    keys = await PeerBase.keys.generate()
    pinner = await startPinner({ limits: { maxMemoryBytes } })
  })

  it('has it unload idle logs and turn others away for a while, and it still stores them all', async () => {
    const app = createApp({ swarm: [], bootstrap: pinner.address })
    const values = Array.from({ length: 10 }, () => randomBytes(700_000))
    const pinned = async ({ replication }) => replication.whenPinned().then(() => true, error => assert.equal(error.limit, 'maxMemoryBytes'))
    const errors = []
    for (const [number, value] of values.entries()) {
      const document = (await app.collaborate(`document ${number}`, 'lwwreg', { keys })).on('error', error => errors.push(error))
      document.shared.write(value)
      await until(() => pinned(document))
      assert.ok(pinner.status().activeCollaborations <= 5)
    }
    assert.ok(pinner.status().bytes > 7_000_000 && pinner.status().memoryBytes <= maxMemoryBytes)
    const first = await createApp({ swarm: [], bootstrap: pinner.address }).collaborate('document 0', 'lwwreg', { keys })
    first.on('error', error => errors.push(error))
    await first.synced()
    assert.deepEqual(Buffer.from(first.shared.value()), values[0])
    assert.deepEqual(errors.filter(({ limit }) => limit !== 'maxMemoryBytes'), [])
  })

  it('has it refuse a log that would take more than half', async () => {
    const member = await visit(pinner, { keys }, { type: 'lwwreg' })
    const errors = collect(member, 'error')
    member.shared.write(randomBytes(2_100_000))
    await assert.rejects(member.replication.whenPinned(), { name: 'PinnerLimitError', limit: 'maxMemoryBytes', value: maxMemoryBytes })
    assert.deepEqual([errors.length, pinner.status().bytes], [1, 0])
  })

  it('costs a member who never finishes a huge message its link, and nobody else theirs', async () => {
    const [ann, bob] = await Promise.all([1, 2].map(() => visit(pinner, { keys })))
    ann.shared.insertAt(0, 'one')
    await untilAllHave([bob], 'one')
    const left = collect(bob.replication, 'pinner left')
    const network = await startBareNetwork(pinner.address)
    const keyring = new Keyring('test', 'document', capabilityOf(keys))
    const channel = await network.open(keyring.verifier.id, idOf(pinner))
    const state = { closed: false, sent: 0 }
    channel.listen({ async received () {}, drained () {}, closed: () => { state.closed = true } })
    const introduction = encodePinnerIntroduction({ descriptor: keyring.verifier.descriptor, proof: keyring.proveMembership(network.peerId) })
    channel.send(encodeMessage({ type: 'hello', introduction, digest: new Uint8Array(16), pushing: true, resume: [] }))
    await until(() => {
      for (let count = 0; count < 4 && channel.writable && state.sent < 30_000_000; count++, state.sent += FRAGMENT_BYTES) {
        channel.send(encodeMessage({ type: 'fragment', hash: '00'.repeat(16), size: 32_000_000, offset: state.sent, bytes: new Uint8Array(FRAGMENT_BYTES) }))
      }
      return state.closed
    })
    ann.shared.insertAt(3, ' two')
    await untilAllHave([bob], 'one two')
    assert.deepEqual([state.sent > maxMemoryBytes / 2, state.sent < 3 * maxMemoryBytes, left], [true, true, []])
  })
})
