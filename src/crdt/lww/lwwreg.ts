import { InvalidDataError } from '../../errors.ts'
import { elementBytes, elementValue, readElement, storeElement, writeElement } from '../element/element.ts'
import { compareElements } from './compare-elements.ts'
import { LwwMap } from './lww-map.ts'
import { splitTimestamp } from './stamp.ts'
import type { CrdtType } from '../crdt.ts'
import type { Timestamp } from './stamp.ts'
import type { EntryFormat } from './writes.ts'
import type { StoredElement } from '../element/element.ts'

/** One value, null at first. The latest write wins. On a tie null wins, and otherwise the greater value. */
export interface LwwRegMethods<Element = unknown> {
  /** Stores a copy of `value`. It beats every write that this replica has seen, whatever the clocks say. */
  write(value: Element | null): void

  /** Stores a copy of `value`, unless the register holds a write that beats one made at `timestamp`. */
  write(timestamp: Timestamp, value: Element | null): void
}

/** The register has a new value. */
export interface LwwRegChange<Element = unknown> {
  value: Element | null
}

const ONLY_KEY = 0

// Null is held as a removal, so that writing it to a new register is no change of value.
const format: EntryFormat<typeof ONLY_KEY, NonNullable<StoredElement>> = {
  compare: compareElements,

  bytes: ({ content }) => elementBytes(content ?? null),

  write (writer, { content }) {
    if (content !== undefined) {
      writeElement(writer, content)
    }
  },

  read (reader, removed) {
    const content = removed ? undefined : readElement(reader)
    if (content === null) {
      throw new InvalidDataError('A register holds null as an element')
    }
    return { key: ONLY_KEY, content }
  }
}

export const lwwreg: CrdtType<unknown, LwwRegMethods, object, LwwRegChange> = (host) => {
  const map = new LwwMap(host, format, (_key, after) => {
    if (host.observed) {
      host.describe({ value: elementValue(after ?? null) })
    }
  })
  return map.toCrdt({
    mutators: {
      write (...args: unknown[]) {
        const { stamp, value } = splitTimestamp('write', args)
        map.write(ONLY_KEY, storeElement(value, 'value') ?? undefined, stamp)
      }
    },
    readers: {},
    value: () => elementValue(map.get(ONLY_KEY) ?? null)
  })
}
