import { decodeValue } from '../../../crdt/element/read-value.ts'
import { encodeValue } from '../../../crdt/element/write-value.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { quote, RateLimitError, StoppedError } from '../../../errors.ts'
import { Handle } from '../../../events/handle.ts'
import { checkName } from '../../../options.ts'
import { TokenBucket } from '../../../time/token-bucket.ts'
import { pathKey } from '../../path-key.ts'
import { checkMessageSize } from '../../signals/signal-bus.ts'
import type { Feature, FeatureHost } from '../../feature.ts'
import type { SignalBus } from '../../signals/signal-bus.ts'
import type { EventEmitter } from 'eventemitter3'

const MESSAGE_RATE = { perSecond: 200, burst: 2000 }
const BYTE_RATE = { perSecond: 512 * 1024, burst: 4 * 1024 * 1024 }

export interface GossipEvents<Message = unknown> {
  message: [message: Message, fromPeerId: string]
}

/** A private channel among the members who are online. Nothing on it is stored. */
export interface Gossip<Message = unknown> extends EventEmitter<GossipEvents<Message>> {
  /** Sends a copy of `message` to each other member that has this channel open. */
  broadcast(message: Message): void
  stop(): Promise<void>
}

type GossipHost = Pick<FeatureHost, 'events' | 'checkAccess'>

export function gossipFeature (host: GossipHost, signals: SignalBus): Feature<{ gossip(name: string): Promise<Gossip> }> {
  const gossips = new Gossips(host, signals)
  return open => ({
    async gossip (name) {
      checkName("The channel's name", name)
      open.checkOpen()
      return gossips.open(open.path, name)
    }
  })
}

/** The gossip channels of a root and all its subs. */
export class Gossips {
  readonly #host: GossipHost
  readonly #signals: SignalBus
  readonly #messages: TokenBucket
  readonly #bytes: TokenBucket
  /** By path, then by name. */
  readonly #channels = new Map<string, Map<string, Gossip>>()

  constructor (host: GossipHost, signals: SignalBus) {
    const { events } = host
    this.#host = host
    this.#signals = signals
    this.#messages = new TokenBucket(signals.clock, MESSAGE_RATE)
    this.#bytes = new TokenBucket(signals.clock, BYTE_RATE)
    signals.hooks.on('closed', path => {
      this.#channels.get(pathKey(path))?.clear()
      this.#channels.delete(pathKey(path))
    })
    signals.listen('gossip', (reader, { peer }) => {
      const [path, name] = [reader.string(), reader.string()]
      const channel = this.#channels.get(path)?.get(name)
      if (channel !== undefined) {
        events.add(channel, 'message', decodeValue(reader.rest()), peer)
        events.flush()
      }
    })
  }

  open (path: readonly string[], name: string): Gossip {
    const key = pathKey(path)
    const siblings = this.#channels.get(key) ?? new Map<string, Gossip>()
    const isOpen = (): boolean => siblings.get(name) === channel
    const channel: Gossip = siblings.get(name) ?? Object.assign(new Handle<GossipEvents>(), {
      broadcast: (message: unknown) => {
        if (!isOpen()) {
          throw new StoppedError(`The gossip channel ${quote(name)} has been stopped`)
        }
        this.#send(new ByteWriter().string(key).string(name).raw(encodeValue(message, 'message')).finish())
      },
      stop: async () => {
        if (isOpen()) {
          siblings.delete(name)
        }
      }
    })
    this.#channels.set(key, siblings.set(name, channel))
    return channel
  }

  #send (plaintext: Uint8Array): void {
    this.#host.checkAccess()
    checkMessageSize('The message', plaintext.length)
    if (!this.#bytes.has(plaintext.length) || !this.#messages.take()) {
      throw new RateLimitError(`Gossip is limited to ${MESSAGE_RATE.perSecond} messages and ${BYTE_RATE.perSecond} bytes a second. This message was not sent`)
    }
    this.#bytes.take(plaintext.length)
    this.#signals.send('gossip', plaintext)
  }
}
