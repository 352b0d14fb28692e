import { ChangeSet, Text } from '@codemirror/state'
import type { CollaborationTypes } from '../../index.ts'

export type Splice = CollaborationTypes['text']['change']

/** The effect of `splices`, in order, on a document of `length`. Undefined if one of them does not fit. */
export function composeSplices (splices: readonly Splice[], length: number): ChangeSet | undefined {
  if (splices.length === 0) {
    return ChangeSet.empty(length)
  }
  if (splices.length === 1) {
    const [{ index, deleteCount, insert }] = splices
    return index + deleteCount > length ? undefined : replacement(index, index + deleteCount, insert, length)
  }
  // By halves, because one at a time is quadratic, and a catch-up may bring thousands.
  const middle = splices.length >> 1
  const first = composeSplices(splices.slice(0, middle), length)
  const second = first && composeSplices(splices.slice(middle), first.newLength)
  return second && first?.compose(second)
}

/** One replacement that turns `before` into `after`, and spares what they share at each end. */
export function difference (before: string, after: string): ChangeSet {
  const shortest = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < shortest && before[head] === after[head]) {
    head++
  }
  while (head + tail < shortest && before[before.length - 1 - tail] === after[after.length - 1 - tail]) {
    tail++
  }
  return replacement(head, before.length - tail, after.slice(head, after.length - tail), before.length)
}

function replacement (from: number, to: number, insert: string, length: number): ChangeSet {
  return ChangeSet.of({ from, to, insert: Text.of(insert.split('\n')) }, length)
}
