import { InvalidArgumentError, InvalidDataError, quote } from '../errors.ts'
import { checkRemoval, checkUpTo } from './sequence/bounds.ts'
import { Sequence } from './sequence/sequence.ts'
import { stringBytes } from './string-bytes.ts'
import type { CrdtType } from './crdt.ts'
import type { ContentFormat } from './sequence/content.ts'
import type { SequenceChange } from './sequence/edits.ts'
import type { SequenceHost, SequenceReaders } from './sequence/sequence.ts'
import type { Update } from './sequence/update.ts'

export interface TextMutators {
  /** Inserts `text` at `index`, from 0 to `length`. */
  insertAt(index: number, text: string): void

  /** Removes `count` code units, 1 by default, starting at `index`. */
  removeAt(index: number, count?: number): void

  /** Removes `deleteCount` code units at `index` and inserts `text` there, as one change. */
  splice(index: number, deleteCount: number, text?: string): void
}

/**
 * A string that many can edit at once. Passages typed concurrently at one place do not interleave.
 * Indexes and counts are in UTF-16 code units, like those of a JavaScript string.
 */
export interface TextMethods extends TextMutators, SequenceReaders {}

export type TextChange = SequenceChange<string>

// A string with a lone surrogate is written as UTF-16. Blocks keep that cost near the surrogate.
const BLOCK_LENGTH = 16384

const format: ContentFormat<string, string> = {
  // `+` makes a rope, with a node for each keystroke. `join` is slower, and makes one flat string.
  append: (head, tail) => head.length % 8 === 7 ? [head, tail].join('') : head + tail,
  join: (parts) => parts.join(''),
  toValue: (content) => content,
  bytes: stringBytes,

  write (writer, content) {
    for (let start = 0; start < content.length;) {
      const splitsPair = (content.codePointAt(start + BLOCK_LENGTH - 1) ?? 0) > 0xffff
      const end = start + BLOCK_LENGTH + (splitsPair ? 1 : 0)
      writer.string(content.slice(start, end))
      start = end
    }
  },

  read (reader, length) {
    let content = ''
    while (content.length < length) {
      content += reader.string()
    }
    if (content.length > length) {
      throw new InvalidDataError('A text update has more characters than places for them')
    }
    return content
  }
}

export class Text extends Sequence<string, string, TextMutators> {
  constructor (host: SequenceHost<string>, start?: Update<string>) {
    super(host, format, start)
  }

  readonly mutators: TextMutators = {
    insertAt: (index, text) => {
      checkUpTo('index', index, this.length)
      this.#replace(index, 0, text)
    },
    removeAt: (index, count = 1) => {
      checkRemoval(index, count, this.length)
      this.#replace(index, count, '')
    },
    splice: (index, deleteCount, text = '') => {
      checkUpTo('index', index, this.length)
      checkUpTo('deleteCount', deleteCount, this.length - index)
      this.#replace(index, deleteCount, text)
    }
  }

  #replace (index: number, deleteCount: number, text: string): void {
    if (typeof text !== 'string') {
      throw new InvalidArgumentError(`The text to insert must be a string, not ${quote(text)}`)
    }
    this.splice(index, deleteCount, text, stringBytes(text))
  }
}

export const text: CrdtType<string, TextMutators, SequenceReaders, TextChange> = (host) => new Text(host)
