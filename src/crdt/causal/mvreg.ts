import { causalType, noExtras } from './causal-type.ts'
import type { CrdtType } from '../crdt.ts'

/**
 * A register that keeps all concurrent writes. Its value is a `Set` of them, empty at first, and in
 * the same order on every replica. Values that a set counts as equal appear once.
 */
export interface MvRegMethods<Element = unknown> {
  /** Replaces every value that this replica has seen with a copy of `value`. */
  write(value: Element): void
}

/** The register has a new value. */
export interface MvRegChange<Element = unknown> {
  value: Set<Element>
}

export const mvreg: CrdtType<Set<unknown>, MvRegMethods, object, MvRegChange> = causalType('mvreg', noExtras)
