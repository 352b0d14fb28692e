import type { OptionReader } from '../options.ts'
import type { Limit } from '../sync/pinners/quota.ts'
import type { Clock } from '../time/clock.ts'

/** Each is a whole number, or `Infinity` for no limit. */
export interface PinnerLimits {
  /** Of one collaboration's records, snapshots, checkpoints and attachments. Default 1 GiB. */
  maxCollaborationBytes: number
  /** Of all collaborations together. Default 100 GiB. */
  maxTotalBytes: number
  /** Stored collaborations, idle ones included. Default 1,000,000. */
  maxCollaborations: number
  /** Of loaded logs, links, rooms and buffers together. One log may take half. Default 2 GiB. */
  maxMemoryBytes: number
  /** Peers connected at once. Default 2000. */
  maxConnections: number
  /** Collaborations that one peer may add in an hour. Default 10,000. */
  maxNewCollaborationsPerPeer: number
}

const DEFAULT_LIMITS: PinnerLimits = {
  maxCollaborationBytes: 2 ** 30,
  maxTotalBytes: 100 * 2 ** 30,
  maxCollaborations: 1_000_000,
  maxMemoryBytes: 2 * 2 ** 30,
  maxConnections: 2000,
  maxNewCollaborationsPerPeer: 10_000
}

const HOUR_MS = 60 * 60 * 1000

export function readLimit (options: OptionReader, name: keyof PinnerLimits): number {
  return options.number(name, DEFAULT_LIMITS[name], 'a whole number from 1 up, or Infinity', value => value === Infinity || (value >= 1 && Number.isSafeInteger(value)))
}

export function readLimits (options: OptionReader): PinnerLimits {
  const names = Object.keys(DEFAULT_LIMITS) as Array<keyof PinnerLimits>
  return Object.fromEntries(names.map(name => [name, readLimit(options, name)])) as unknown as PinnerLimits
}

/** How much of its limits a pinner has used. */
export class Usage {
  bytes = 0
  collaborations = 0
  /** By limit, how often it has turned something away. */
  readonly refusals = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map(name => [name, 0])) as Record<keyof PinnerLimits, number>
  readonly #limits: PinnerLimits
  readonly #clock: Clock
  readonly #addedThisHour = new Map<string, number>()
  #hourStart = -Infinity

  constructor (limits: PinnerLimits, clock: Clock) {
    this.#limits = limits
    this.#clock = clock
  }

  /** The limit that a collaboration would pass by going from `now` to `next` bytes. Shrinking passes none. `credit` is about to be freed. */
  limitOnSize (now: number, next: number, credit = 0): keyof PinnerLimits | undefined {
    if (next <= now) {
      return undefined
    }
    if (next > this.#limits.maxCollaborationBytes) {
      return 'maxCollaborationBytes'
    }
    return this.bytes - credit - now + next > this.#limits.maxTotalBytes ? 'maxTotalBytes' : undefined
  }

  /** A log is loaded whole, so it may not grow past what leaves room for others. */
  limitOnLog (now: number, next: number): keyof PinnerLimits | undefined {
    return next > now && next > this.#limits.maxMemoryBytes / 2 ? 'maxMemoryBytes' : undefined
  }

  /** Below zero while a new log is using the room of a closed one. */
  get room (): number {
    return this.#limits.maxTotalBytes - this.bytes
  }

  resize (fromBytes: number, toBytes: number): void {
    this.bytes += toBytes - fromBytes
    this.collaborations += Number(toBytes > 0) - Number(fromBytes > 0)
  }

  /** The limit that forbids a new collaboration, if any. `peer` is undefined for a trusted one. */
  admitCollaboration (peer: string | undefined): keyof PinnerLimits | undefined {
    if (Math.abs(this.#clock.now() - this.#hourStart) >= HOUR_MS) {
      this.#hourStart = this.#clock.now()
      this.#addedThisHour.clear()
    }
    const added = peer === undefined ? 0 : this.#addedThisHour.get(peer) ?? 0
    if (this.collaborations >= this.#limits.maxCollaborations) {
      return 'maxCollaborations'
    }
    if (added >= this.#limits.maxNewCollaborationsPerPeer) {
      return 'maxNewCollaborationsPerPeer'
    }
    if (peer !== undefined) {
      this.#addedThisHour.set(peer, added + 1)
    }
    return undefined
  }

  /** Counts a refusal, and describes it for the peer. */
  refuse (name: keyof PinnerLimits): Limit {
    this.refusals[name]++
    return { name, value: this.#limits[name] }
  }
}
