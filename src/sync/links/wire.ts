import { concatBytes, toHex } from '../../encoding/bytes.ts'
import { InvalidDataError } from '../../errors.ts'
import { MAX_RECORD_BYTES } from '../../log/record.ts'
import { decodeMessage, encodeMessage, MAX_RESUMABLE, MESSAGE_HASH_BYTES } from './messages.ts'
import type { Message, MessageOf, ResumePoint } from './messages.ts'
import type { Channel } from '../network.ts'
import type { Traffic } from './traffic.ts'
import { primitives } from '#primitives'

/** Small enough for several to pass a relay that cuts each connection at 128 KiB. */
export const FRAGMENT_BYTES = 32 * 1024

const MAX_MESSAGE_BYTES = MAX_RECORD_BYTES + 1024
const MAX_QUEUED_MESSAGES = 4096

interface Unfinished {
  readonly hash: string
  readonly pieces: Uint8Array[]
  length: number
}

/** Large messages that were part-way here when their link broke, by hash. A replica's links share one. */
export type UnfinishedMessages = Map<string, Unfinished>

interface Outgoing {
  readonly bytes: Uint8Array
  /** Set if the message goes in fragments. */
  readonly hash: string | undefined
  offset: number
}

/** Sends and receives messages of any size over a channel, and resumes a large one that was cut off. */
export class Wire {
  readonly #channel: Channel
  readonly #shared: UnfinishedMessages
  /** What the peer is told that it may resume. Fixed, because `#shared` changes as other links break. */
  readonly #resumable: UnfinishedMessages
  readonly #traffic: Traffic | undefined
  readonly #queue: Outgoing[] = []
  #peerResume: readonly ResumePoint[] = []
  #incoming: Unfinished | undefined
  #queuedBytes = 0
  #closed = false

  constructor (channel: Channel, unfinished: UnfinishedMessages, traffic: Traffic | undefined) {
    this.#traffic = traffic
    this.#channel = channel
    this.#shared = unfinished
    this.#resumable = new Map(unfinished)
  }

  get peer (): string {
    return this.#channel.peer
  }

  get version (): number {
    return this.#channel.version
  }

  /** What it holds in memory, in both directions. */
  get bufferedBytes (): number {
    return this.#queuedBytes + this.partialBytes
  }

  /** Bulk is only sent while this holds, which bounds what a slow peer makes this one buffer. */
  get ready (): boolean {
    return !this.#closed && this.#queue.length === 0 && this.#channel.writable
  }

  /** Answers are queued whether or not the peer reads them. One that only asks must be dropped. */
  get overflowing (): boolean {
    return this.#queue.length > MAX_QUEUED_MESSAGES || this.#queuedBytes > 2 * MAX_MESSAGE_BYTES
  }

  /** How much has come of a large message that is on its way. */
  get partialBytes (): number {
    return this.#incoming?.length ?? 0
  }

  get resumePoints (): ResumePoint[] {
    return [...this.#resumable.values()].map(({ hash, length }) => ({ hash, offset: length }))
  }

  resumeFrom (points: readonly ResumePoint[]): void {
    this.#peerResume = points
  }

  send (message: Message): void {
    if (this.#closed) {
      return
    }
    const bytes = encodeMessage(message)
    const hash = bytes.length > FRAGMENT_BYTES ? hashOf(bytes) : undefined
    const resumeAt = this.#peerResume.find(point => point.hash === hash && point.offset < bytes.length)?.offset
    this.#queue.push({ bytes, hash, offset: resumeAt ?? 0 })
    this.#queuedBytes += bytes.length
    this.flush()
  }

  flush (): void {
    while (this.#queue.length > 0 && this.#channel.writable) {
      const next = this.#queue[0]
      const { bytes, hash, offset } = next
      next.offset += FRAGMENT_BYTES
      if (next.offset >= bytes.length) {
        this.#queue.shift()
        this.#queuedBytes -= bytes.length
      }
      this.#transmit(hash === undefined
        ? bytes
        : encodeMessage({ type: 'fragment', hash, size: bytes.length, offset, bytes: bytes.subarray(offset, next.offset) }))
    }
  }

  /** The message that this frame completes, if any. */
  receive (frame: Uint8Array): Message | undefined {
    const message = decodeMessage(frame)
    return message.type === 'fragment' ? this.#assemble(message) : message
  }

  /** Drops what is still queued. `last` goes ahead of the close, whatever the backpressure. */
  close (last?: Message): void {
    if (last !== undefined) {
      this.#transmit(encodeMessage(last))
    }
    this.#closed = true
    this.#queue.length = 0
    this.#channel.close()
    if (this.#incoming !== undefined) {
      this.#shared.set(this.#incoming.hash, this.#incoming)
      for (const oldest of [...this.#shared.keys()].slice(0, -MAX_RESUMABLE)) {
        this.#shared.delete(oldest)
      }
    }
  }

  #transmit (frame: Uint8Array): void {
    this.#traffic?.count(this.peer, 'out', frame.length)
    this.#channel.send(frame)
  }

  #assemble ({ hash, size, offset, bytes }: MessageOf<'fragment'>): Message | undefined {
    const resumed = offset > 0 ? this.#resumable.get(hash) : undefined
    const incoming = this.#incoming ?? { hash, pieces: [...resumed?.pieces ?? []], length: resumed?.length ?? 0 }
    this.#incoming = undefined
    if (hash !== incoming.hash || offset !== incoming.length || size > MAX_MESSAGE_BYTES || bytes.length !== Math.min(FRAGMENT_BYTES, size - offset)) {
      throw new InvalidDataError('A fragment is out of place, or its message is too large')
    }
    incoming.pieces.push(bytes.slice())
    incoming.length += bytes.length
    if (incoming.length < size) {
      this.#incoming = incoming
      return undefined
    }
    this.#shared.delete(hash)
    const whole = concatBytes(incoming.pieces)
    if (hashOf(whole) !== hash) {
      throw new InvalidDataError('A message does not match its hash')
    }
    return decodeMessage(whole)
  }
}

function hashOf (bytes: Uint8Array): string {
  return toHex(primitives.sha256(bytes).subarray(0, MESSAGE_HASH_BYTES))
}
