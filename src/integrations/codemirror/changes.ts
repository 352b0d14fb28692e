import { ChangeSet } from '@codemirror/state'
import { diffWordsWithSpace } from 'diff'
import type { CollaborationTypes } from '../../index.ts'

export type Splice = CollaborationTypes['text']['change']

/** A diff takes time in the square of its size. Texts that differ in more words than this are replaced in one piece. */
const MAX_EDITS = 1000

/** The effect of `splices`, in order, on a document of `length`. Undefined if one of them does not fit. */
export function composeSplices (splices: readonly Splice[], length: number): ChangeSet | undefined {
  if (splices.length === 0) {
    return ChangeSet.empty(length)
  }
  if (splices.length === 1) {
    const [{ index, deleteCount, insert }] = splices
    return index + deleteCount > length ? undefined : ChangeSet.of({ from: index, to: index + deleteCount, insert }, length, '\n')
  }
  // By halves, because one at a time is quadratic, and a catch-up may bring thousands.
  const middle = splices.length >> 1
  const first = composeSplices(splices.slice(0, middle), length)
  const second = first && composeSplices(splices.slice(middle), first.newLength)
  return second && first?.compose(second)
}

/** Turns `before` into `after`. It spares their common ends and words, so selections and undo steps there stay in place. */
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
  const [old, now] = [before, after].map(text => text.slice(head, text.length - tail))
  const parts = old === '' || now === '' ? undefined : diffWordsWithSpace(old, now, { maxEditLength: MAX_EDITS })
  let from = head
  const changes = parts?.flatMap(({ added, removed, value }) => {
    const change = added ? { from, insert: value } : { from, to: from += value.length }
    return added || removed ? [change] : []
  })
  return ChangeSet.of(changes ?? { from, to: from + old.length, insert: now }, before.length, '\n')
}
