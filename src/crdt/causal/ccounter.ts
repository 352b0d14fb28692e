import { totalReversal } from '../counter/total-reversal.ts'
import { causalType } from './causal-type.ts'
import type { CrdtType } from '../crdt.ts'
import type { CounterNode } from './counter-node.ts'
import type { Edit } from './entry.ts'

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

export const ccounter: CrdtType<number, CCounterMethods, object, CCounterChange> = causalType('ccounter', (store, host) => {
  const node = store.root as CounterNode
  const differs = (total: number): boolean => node.totalBy(host.replicaId) !== total
  const edit = (planned: Edit): void => {
    const before = node.totalBy(host.replicaId)
    store.edit(node, planned)
    if (differs(before)) {
      host.journal?.note(undefined, () => totalReversal(before, differs, (total) => edit(node.setTotal(host.replicaId, total))))
    }
  }
  return { readers: {}, edit }
})
