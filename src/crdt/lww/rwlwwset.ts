import { elementBytes, elementValue, readElement, writeElement } from '../element/element.ts'
import { compareVariants, identityOf, storeSetElement } from '../element/identity.ts'
import { rankAfter, setReaders, setValue } from '../gset.ts'
import { LwwMap } from './lww-map.ts'
import { splitTimestamp } from './stamp.ts'
import type { CrdtType } from '../crdt.ts'
import type { Member, SetReaders } from '../gset.ts'
import type { Timestamp } from './stamp.ts'
import type { EntryFormat } from './writes.ts'

export interface RwLwwSetMutators<Element = unknown> {
  /**
   * Adds a copy of `element`, in place of an equal one if there is one. It beats every removal that
   * this replica has seen, whatever the clocks say. Elements compare by content, or by their own
   * `hashCode` property if they have one.
   */
  add(element: Element): void

  /** Adds a copy of `element`, unless it was removed at `timestamp` or later. */
  add(timestamp: Timestamp, element: Element): void

  /** Removes `element`. It beats every add that this replica has seen, whatever the clocks say. */
  remove(element: Element): void

  /** Removes `element`, unless it was added after `timestamp`. */
  remove(timestamp: Timestamp, element: Element): void
}

/**
 * A set in which each element's latest add or removal wins, and the removal wins a tie. It iterates in
 * the order of adding, and alike on every replica.
 */
export interface RwLwwSetMethods<Element = unknown> extends RwLwwSetMutators<Element>, SetReaders<Element> {}

/** An element joined the set or took the place of an equal one, or an element left it. */
export type RwLwwSetChange<Element = unknown> = { add: Element } | { remove: Element }

// An add is a rank and an element, from which the identity follows. A removal is the identity alone.
const format: EntryFormat<string, Member> = {
  compare: (a, b) => compareVariants(a.element, b.element) || b.rank - a.rank,

  bytes: ({ key, content }) => content === undefined ? elementBytes(key) : 2 + elementBytes(content.element),

  write (writer, { key, content }) {
    if (content === undefined) {
      writer.string(key)
    } else {
      writeElement(writer.uint(content.rank), content.element)
    }
  },

  read (reader, removed) {
    if (removed) {
      return { key: reader.string(), content: undefined }
    }
    const rank = reader.uint()
    const element = readElement(reader)
    const identity = identityOf(element)
    return { key: identity, content: { identity, rank, element } }
  }
}

export const rwlwwset: CrdtType<Set<unknown>, RwLwwSetMutators, SetReaders, RwLwwSetChange> = (host) => {
  let nextRank = 0
  const map = new LwwMap(host, format, (_identity, after, before) => {
    if (after !== undefined) {
      nextRank = rankAfter(after, nextRank)
    }
    const change = host.observed ? describe(after, before) : undefined
    if (change !== undefined) {
      host.describe(change)
    }
  })
  return map.toCrdt({
    mutators: {
      add (...args: unknown[]) {
        const { stamp, value } = splitTimestamp('add', args)
        const element = storeSetElement(value, 'element')
        const identity = identityOf(element)
        map.write(identity, { identity, rank: map.get(identity)?.rank ?? nextRank, element }, stamp)
      },
      remove (...args: unknown[]) {
        const { stamp, value } = splitTimestamp('remove', args)
        map.write(identityOf(storeSetElement(value, 'element')), undefined, stamp)
      }
    },
    readers: setReaders(map),
    value: () => setValue(map.contents())
  })
}

/** An element that has only moved is not described. */
function describe (after: Member | undefined, before: Member | undefined): RwLwwSetChange | undefined {
  if (after === undefined) {
    return before && { remove: elementValue(before.element) }
  }
  return before !== undefined && compareVariants(after.element, before.element) === 0 ? undefined : { add: elementValue(after.element) }
}
