import { createHash } from 'node:crypto'
import { encodeReport } from '../../dist/membership/report.js'
import { encodeMessage } from '../../dist/sync/links/messages.js'
import { FRAGMENT_BYTES } from '../../dist/sync/links/wire.js'
import { encodePinnerIntroduction } from '../../dist/sync/pinners/pinner-introduction.js'

export const SESSION = '01'.repeat(8)

// A member that runs none of the protocol. It opens one link, and sends whatever the test gives it.
export class Caller {
  closed = false
  heard = 0
  #world
  #channel

  static async link (world, target) {
    const caller = new Caller()
    await caller.#link(world, target)
    return caller
  }

  report (others = []) {
    return encodeReport({
      sender: { peer: this.node.peerId, session: SESSION, status: 'present', count: 1, addresses: [] },
      proof: this.#world.keyrings.read.proveMembership(this.node.peerId),
      seeking: false,
      digest: new Uint8Array(8),
      complete: false,
      others
    })
  }

  send (message) {
    this.sendEncoded(encodeMessage(message))
  }

  sendFrame (message) {
    this.#channel.send(encodeMessage(message))
  }

  sendEncoded (bytes) {
    if (bytes.length <= FRAGMENT_BYTES) {
      return this.#channel.send(bytes)
    }
    const hash = createHash('sha256').update(bytes).digest('hex').slice(0, 32)
    for (let offset = 0; offset < bytes.length; offset += FRAGMENT_BYTES) {
      this.sendFrame({ type: 'fragment', hash, size: bytes.length, offset, bytes: bytes.subarray(offset, offset + FRAGMENT_BYTES) })
    }
  }

  async #link (world, target) {
    this.#world = world
    this.node = (await world.add({ role: 'bystander', bootstrap: [] })).node
    // Having left, it hears no gossip and accepts no other link.
    const endpoint = this.node.join(world.keyrings.read.verifier.id, {})
    endpoint.leave()
    this.#channel = await world.time.finish(endpoint.open(target.id, target.node.addresses()))
    this.#channel.listen({
      received: async () => { this.heard++ },
      drained: () => {},
      closed: () => { this.closed = true }
    })
    const keyring = world.keyrings.read
    const introduction = target.role === 'pinner'
      ? encodePinnerIntroduction({ descriptor: keyring.verifier.descriptor, proof: keyring.proveMembership(this.node.peerId) })
      : this.report()
    this.send({ type: 'hello', introduction, digest: new Uint8Array(16), pushing: true, resume: [] })
    this.send({ type: 'version', version: new Map() })
    await world.until(() => this.heard >= 2)
  }
}
