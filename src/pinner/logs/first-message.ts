import { HANDSHAKE_TIMEOUT_MS } from '../../sync/links/link.ts'
import type { Channel, ChannelListener } from '../../sync/network.ts'
import type { Clock } from '../../time/clock.ts'

/**
 * Lets `decide` read a channel's first message before anything is loaded for it. If `decide` listens on
 * the channel that it is given, that listener gets the same message, and all that follow. If not, the
 * channel is closed.
 */
export function decideOnFirstMessage (channel: Channel, clock: Clock, decide: (first: Uint8Array, channel: Channel) => Promise<void>): void {
  let listener: ChannelListener | undefined
  let closed = false
  const cancelTimeout = clock.after(HANDSHAKE_TIMEOUT_MS, () => { channel.close() })
  const handed: Channel = {
    peer: channel.peer,
    version: channel.version,
    relayed: channel.relayed,
    get writable () { return channel.writable },
    listen (next) { listener = next },
    send (bytes) { channel.send(bytes) },
    close () { channel.close() }
  }
  channel.listen({
    async received (bytes) {
      if (listener === undefined) {
        cancelTimeout()
        await decide(bytes, handed)
      }
      if (listener === undefined) {
        channel.close()
      } else if (closed) {
        listener.closed()
      } else {
        await listener.received(bytes)
      }
    },
    drained: () => listener?.drained(),
    closed () {
      closed = true
      cancelTimeout()
      listener?.closed()
    }
  })
}
