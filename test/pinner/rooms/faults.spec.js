import assert from 'node:assert/strict'
import { decodeMessage, encodeMessage } from '../../../dist/sync/links/messages.js'
import { encodePinnerIntroduction } from '../../../dist/sync/pinners/pinner-introduction.js'
import { createSignal } from '../../../dist/sync/signals/signal.js'
import { World } from '../../simulator/world.js'
import { flipped } from '../../support/replicas.js'
import { collect } from '../../support/until.js'

async function gatherRoom (count, hubOptions) {
  const world = new World(1)
  const hub = await world.add({ role: 'pinner', options: hubOptions })
  return { world, hub, members: await world.gather(count, { listens: false }) }
}

// A peer that runs none of the protocol. It asks for a seat with `proof`, and then sends whatever the test gives it.
async function intrude (world, hub, proofFor = peer => world.keyrings.read.proveMembership(peer)) {
  const { id, node } = await world.add({ role: 'bystander', bootstrap: [] })
  const { verifier } = world.keyrings.read
  const endpoint = node.join(verifier.id, {})
  endpoint.leave()
  const channel = await world.time.finish(endpoint.open(hub.id, hub.node.addresses()))
  const intruder = { id, heard: [], closed: false, send: message => channel.send(encodeMessage(message)) }
  channel.listen({ received: async bytes => intruder.heard.push(decodeMessage(bytes).type), drained () {}, closed: () => { intruder.closed = true } })
  intruder.send({ type: 'join', introduction: encodePinnerIntroduction({ descriptor: verifier.descriptor, proof: proofFor(id) }), session: '01'.repeat(8), report: new Uint8Array(100) })
  await world.time.pass(1000)
  return intruder
}

const signalOf = (peer, seq, bytes = 10) =>
  ({ type: 'signal', bytes: createSignal({ peer, session: '01'.repeat(8), kind: 'gossip', seq, audience: [] }, () => new Uint8Array(bytes), () => new Uint8Array(64)).bytes })

describe('a hub', () => {
  it('sees no plaintext of a signal, and cannot alter one or make up a member', async () => {
    const { world, hub, members: [ann, bob] } = await gatherRoom(2)
    const heard = collect(await bob.collaboration.gossip('chat'), 'message')
    const chat = await ann.collaboration.gossip('chat')
    ann.collaboration.presence.set('a secret cursor')
    chat.broadcast('a secret message')
    await world.until(() => heard.length === 1 && bob.collaboration.presence.get().size === 1)
    assert.ok(world.frames.every(({ bytes }) => !Buffer.from(bytes).includes('secret')))

    world.tamper = ({ from, message, bytes }) => {
      if (from === hub.id && message.type === 'roster') {
        return encodeMessage({ ...message, seats: [...message.seats, ...message.seats.map(seat => ({ ...seat, peer: 'made-up' }))] })
      }
      return from === hub.id && message.type === 'signal' ? flipped(bytes, bytes.length - 70) : undefined
    }
    chat.broadcast('altered')
    const carol = await world.add({ listens: false })
    await world.time.pass(5000)
    assert.deepEqual([heard.length, [...bob.collaboration.peers()].sort()], [1, [hub, ann, bob, carol].map(({ id }) => id)])
    assert.deepEqual(new Set(bob.errors.map(({ message }) => message)), new Set(['A signal was refused. The peer that it names did not sign it']))
  })

  it('tells nothing to a peer without the member key', async () => {
    const { world, hub } = await gatherRoom(2)
    const { heard, closed } = await intrude(world, hub, () => new Uint8Array(64))
    assert.deepEqual([heard, closed], [[], true])
  })

  it("ends the seat of a member who sends a signal in another's name, and passes none of it on", async () => {
    const { world, hub, members: [ann, bob] } = await gatherRoom(2)
    const intruder = await intrude(world, hub)
    intruder.send(signalOf(ann.id, 1000))
    await world.until(() => intruder.closed)
    assert.deepEqual([ann.errors, bob.errors], [[], []])
  })

  it('passes on no more of a flood than a member may send, and goes on serving the others', async () => {
    const { world, hub, members: [ann, bob] } = await gatherRoom(2)
    const flooder = await intrude(world, hub)
    world.frames = []
    for (let seq = 1; seq <= 10_000; seq++) {
      flooder.send(signalOf(flooder.id, seq))
    }
    await world.time.pass(2000)
    ann.shared.insertAt(0, 'x')
    assert.ok(await world.until(() => bob.shared.length === 1) < 100)
    const passed = world.frames.filter(({ to, message }) => to === bob.id && message.type === 'signal').length
    assert.ok(passed > 1000 && passed < 5000, `${passed} were passed on`)
  })

  it('keeps the others up to date while one member reads nothing, and brings that one up to date afterwards', async () => {
    const { world, members: [ann, bob, slow] } = await gatherRoom(3)
    slow.bytesPerSecond = 2000
    for (let round = 1; round <= 20; round++) {
      ann.shared.insertAt(0, Buffer.from(world.random.bytes(15_000)).toString('hex'))
      ann.collaboration.presence.set(round)
      assert.ok(await world.until(() => bob.shared.length === ann.shared.length && bob.collaboration.presence.get().get(ann.id) === round) < 300)
    }
    assert.ok(slow.shared.length < ann.shared.length)
    slow.bytesPerSecond = Infinity
    await world.until(() => slow.shared.length === ann.shared.length && slow.collaboration.presence.get().get(ann.id) === 20)
  })

  it('is sent and sends nothing while its room is idle', async () => {
    const { world, members } = await gatherRoom(20)
    members[0].shared.insertAt(0, 'x')
    await world.time.pass(120_000)
    world.frames = []
    await world.time.pass(600_000)
    assert.deepEqual([world.frames, world.reports.filter(({ topic, at }) => topic === 'app' && at > 1000)], [[], []])
    assert.ok(members.every(({ collaboration }) => collaboration.peers().size === 20))
  })

  it('sends each member one message for a keystroke, and hears from none but the writer', async () => {
    const { world, hub, members: [writer, ...others] } = await gatherRoom(20)
    writer.shared.insertAt(0, 'first')
    await world.time.pass(5000)
    world.frames = []
    writer.shared.insertAt(0, 'x')
    await world.time.pass(200)
    assert.deepEqual(world.frames.filter(({ to }) => to === hub.id).map(({ from }) => from), [writer.id])
    assert.deepEqual(world.frames.filter(({ to }) => ![hub.id, writer.id].includes(to)).map(({ message }) => message.type), others.map(() => 'records'))
  })
})

describe('a link', () => {
  it('takes few bytes however many writers a document has had, with nothing new and with something', async () => {
    const world = new World(1)
    const hub = await world.add({ role: 'pinner' })
    const [writer, reader] = await world.gather(2, { listens: false, options: { maxDeltaRetention: Infinity } })
    for (let opening = 0; opening < 300; opening++) {
      writer.shared.insertAt(0, 'x')
      await world.time.finish(writer.collaboration.stop())
      writer.collaboration = await world.time.finish(writer.open(world.keyrings.write))
      await world.time.finish(opening % 50 === 49 ? writer.collaboration.compact() : Promise.resolve())
    }
    await world.until(() => reader.shared.length === 300)
    const bytesToLink = async meanwhile => {
      await world.time.finish(reader.stop())
      await meanwhile?.()
      world.frames = []
      await reader.start()
      await world.until(() => reader.collaboration.status().pinned === 1 && reader.shared.length === writer.shared.length)
      return world.frames.filter(({ from, to, message }) => [from, to].includes(reader.id) && [from, to].includes(hub.id) && !/join|roster|signal/.test(message.type))
        .reduce((sum, { bytes }) => sum + bytes.length, 0)
    }
    // The version alone is 5,100 bytes.
    assert.ok(await bytesToLink() < 600)
    assert.ok(await bytesToLink(async () => {
      writer.shared.insertAt(0, 'y')
      await world.time.finish(writer.collaboration.replication.whenPinned())
    }) < 2500)
  })
})
