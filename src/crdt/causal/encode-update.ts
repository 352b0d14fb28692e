import { ByteWriter } from '../../encoding/byte-writer.ts'
import { writeElement } from '../element/element.ts'
import { NESTABLE_TYPES } from './nestable.ts'
import type { Entry } from './entry.ts'
import type { Node } from './node.ts'
import type { ReplicaUpdate, Span } from './update.ts'

/** Paths are numbered as the entries first need them, so the bytes depend on the entries alone. */
export function encodeUpdate (root: Node, replicas: ReadonlyArray<ReplicaUpdate<Entry>>): Uint8Array {
  return new UpdateEncoder(root).encode(replicas.toSorted((a, b) => a.replica < b.replica ? -1 : 1))
}

class UpdateEncoder {
  readonly #writer = new ByteWriter()
  readonly #nested: boolean
  readonly #numbers = new Map<Node | undefined, number>()
  #lastPath = 0
  #lastRank = 0

  constructor (root: Node) {
    this.#nested = root.type === 'ormap'
    this.#numbers.set(root, 0)
  }

  encode (replicas: ReadonlyArray<ReplicaUpdate<Entry>>): Uint8Array {
    if (this.#nested) {
      this.#writePaths(replicas.flatMap(({ spans }) => spans))
    }
    return this.#writer.list(replicas, ({ replica, spans }) => {
      let end = 0
      this.#writer.hex(replica).list(spans, (span) => {
        this.#writeSpan(span, end)
        end = span.last
      })
    }).finish()
  }

  #writePaths (spans: ReadonlyArray<Span<Entry>>): void {
    const paths: Node[] = []
    for (const { entries } of spans) {
      for (const { leaf } of entries) {
        const unnumbered: Node[] = []
        for (let node: Node = leaf; !this.#numbers.has(node); node = node.parent as Node) {
          unnumbered.push(node)
        }
        unnumbered.reverse().forEach((node) => this.#numbers.set(node, paths.push(node)))
      }
    }
    this.#writer.list(paths, ({ parent, key, type }) => {
      this.#writer.uint(this.#numbers.get(parent) as number).string(key).byte(NESTABLE_TYPES.indexOf(type))
    })
  }

  #writeSpan ({ after, last, entries }: Span<Entry>, end: number): void {
    let counter = after
    this.#writer.uint(after - end).uint(last - after).list(entries, (entry) => {
      this.#writer.uint(entry.counter - counter)
      counter = entry.counter
      if (this.#nested) {
        const path = this.#numbers.get(entry.leaf) as number
        this.#writer.int(path - this.#lastPath)
        this.#lastPath = path
      }
      this.#writeContent(entry)
    })
  }

  #writeContent ({ leaf: { type }, content }: Entry): void {
    if (type === 'rworset') {
      this.#writer.boolean(content.removal)
    }
    if ((type === 'aworset' || type === 'rworset') && !content.removal) {
      this.#writer.int(content.rank - this.#lastRank)
      this.#lastRank = content.rank
    }
    if (type !== 'ewflag' && type !== 'dwflag') {
      writeElement(this.#writer, content.element)
    }
  }
}
