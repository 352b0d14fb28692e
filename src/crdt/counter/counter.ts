import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { InvalidArgumentError, InvalidDataError, quote } from '../../errors.ts'
import { REPLICA_ID_BYTES } from '../crdt.ts'
import { add, negate, readAmount, toAmount, toNumber, writeAmount, ZERO } from './amount.ts'
import { totalReversal } from './total-reversal.ts'
import type { Crdt, CrdtHost, CrdtType } from '../crdt.ts'
import type { Amount } from './amount.ts'

/** A number that only goes up. It is the exact sum of every replica's steps, rounded once. */
export interface GCounterMethods {
  /** Adds `by`, a finite number of 0 or more. The default is 1. */
  inc(by?: number): void
}

/** A number that goes up and down. It is the exact sum of every replica's steps, rounded once. */
export interface PnCounterMethods {
  /** Adds `by`, any finite number. The default is 1. */
  inc(by?: number): void

  /** Subtracts `by`, any finite number. The default is 1. */
  dec(by?: number): void
}

/** The counter has a new value. */
export interface CounterChange {
  value: number
}

/** What one replica has contributed. Only that replica changes it, so the one with more steps is the later. */
interface Share {
  readonly replica: string
  readonly steps: number
  readonly amount: Amount
}

const TYPICAL_SHARE_BYTES = REPLICA_ID_BYTES + 8

abstract class Counter<Mutators> implements Crdt<number, Mutators> {
  abstract readonly mutators: Mutators
  readonly readers = {}
  revision = 0
  pendingBytes = 0

  protected abstract readonly onlyGrows: boolean

  readonly #host: CrdtHost<CounterChange>
  readonly #shares = new Map<string, Share>()
  #total = ZERO
  #value = 0

  constructor (host: CrdtHost<CounterChange>) {
    this.#host = host
  }

  value (): number {
    return this.#value
  }

  takeDelta (): Uint8Array {
    this.pendingBytes = 0
    return encodeShares([this.#own])
  }

  applyDelta (delta: Uint8Array): void {
    const shares = decodeShares(delta)
    if (this.onlyGrows && shares.some(({ amount }) => amount.units < 0n)) {
      throw new InvalidDataError('A gcounter holds a negative amount')
    }
    this.#join(shares)
  }

  encodeState (): Uint8Array {
    return encodeShares([...this.#shares.values()].sort((a, b) => a.replica < b.replica ? -1 : 1))
  }

  joinState (state: Uint8Array): void {
    this.applyDelta(state)
  }

  protected step (sign: 1 | -1, by: number): void {
    if (!Number.isFinite(by)) {
      throw new InvalidArgumentError(`The amount must be a finite number, not ${quote(by)}`)
    }
    if (this.onlyGrows && by < 0) {
      throw new InvalidArgumentError(`The amount must be 0 or more, not ${quote(by)}. A gcounter only goes up; a pncounter goes down too`)
    }
    if (by !== 0) {
      this.#setOwn(add(this.#own.amount, toAmount(sign * by)))
    }
  }

  get #own (): Share {
    return this.#shareOf(this.#host.replicaId)
  }

  #setOwn (amount: Amount): void {
    const { replica, steps, amount: before } = this.#own
    this.#join([{ replica, steps: steps + 1, amount }])
    this.pendingBytes = TYPICAL_SHARE_BYTES
    if (!this.onlyGrows) {
      this.#host.journal?.note(undefined, () => {
        return totalReversal(before, (total) => add(total, negate(this.#own.amount)).units !== 0n, (total) => this.#setOwn(total))
      })
    }
  }

  #shareOf (replica: string): Share {
    return this.#shares.get(replica) ?? { replica, steps: 0, amount: ZERO }
  }

  #join (shares: readonly Share[]): void {
    for (const share of shares) {
      const held = this.#shareOf(share.replica)
      if (share.steps > held.steps) {
        this.#shares.set(share.replica, share)
        this.#total = add(this.#total, add(share.amount, negate(held.amount)))
      }
    }
    const value = toNumber(this.#total)
    if (value !== this.#value) {
      this.#value = value
      this.revision++
      if (this.#host.observed) {
        this.#host.describe({ value })
      }
    }
  }
}

class GCounter extends Counter<GCounterMethods> {
  protected readonly onlyGrows = true
  readonly mutators: GCounterMethods = { inc: (by = 1) => this.step(1, by) }
}

class PnCounter extends Counter<PnCounterMethods> {
  protected readonly onlyGrows = false
  readonly mutators: PnCounterMethods = {
    inc: (by = 1) => this.step(1, by),
    dec: (by = 1) => this.step(-1, by)
  }
}

export const gcounter: CrdtType<number, GCounterMethods, object, CounterChange> = (host) => new GCounter(host)

export const pncounter: CrdtType<number, PnCounterMethods, object, CounterChange> = (host) => new PnCounter(host)

/** The literature's two counters differ in their state alone, and a `Share` is the lexicographic one's pair. */
export const lexcounter = pncounter

/** A count, then for each share its replica, its steps and its amount. */
function encodeShares (shares: readonly Share[]): Uint8Array {
  const writer = new ByteWriter()
  return writer.list(shares, ({ replica, steps, amount }) => writeAmount(writer.hex(replica).uint(steps), amount)).finish()
}

function decodeShares (bytes: Uint8Array): Share[] {
  const reader = new ByteReader(bytes)
  const shares = reader.list(() => ({ replica: reader.hex(REPLICA_ID_BYTES), steps: reader.uint(), amount: readAmount(reader) }))
  reader.end()
  return shares
}
