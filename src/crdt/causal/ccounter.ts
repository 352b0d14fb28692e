import { causalType, noExtras } from './causal-type.ts'
import type { CrdtType } from '../crdt.ts'

/**
 * A counter that an `ormap` can hold. Each replica keeps its own running total, and the value is the
 * exact sum of those, rounded once, so fractions agree everywhere.
 *
 * Removing its key drops the totals that the remover had seen. A replica that counted concurrently
 * keeps its whole total: if A adds 5 and B adds 2, and B then removes the key while A adds 1, it is 6.
 */
export interface CCounterMethods {
  /** Adds `by`, which may be any finite number, and is 1 if left out. */
  inc(by?: number): void
  /** Subtracts `by`, which may be any finite number, and is 1 if left out. */
  dec(by?: number): void
}

/** The counter has a new value. */
export interface CCounterChange {
  value: number
}

export const ccounter: CrdtType<number, CCounterMethods, object, CCounterChange> = causalType('ccounter', noExtras)
