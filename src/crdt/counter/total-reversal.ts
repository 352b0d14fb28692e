import type { Reversal } from '../journal.ts'

/**
 * Only this replica changes its own total, so going back to the one from `before` the step applies
 * the step's inverse. Unlike a subtraction, that is exact for fractions.
 */
export function totalReversal<Total> (before: Total, differs: (total: Total) => boolean, set: (total: Total) => void): Reversal {
  return {
    add () {},
    applies: () => differs(before),
    bytes: () => 0,
    revert: () => set(before)
  }
}
