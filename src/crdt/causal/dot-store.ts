import { InvalidDataError } from '../../errors.ts'
import { CausalUndo } from './causal-undo.ts'
import { describeChanges, settleTree } from './changes.ts'
import { decodeUpdate } from './decode-update.ts'
import { encodeUpdate } from './encode-update.ts'
import { createNode } from './map-node.ts'
import { PendingDelta } from './pending-delta.ts'
import { ReplicaDots } from './replica-dots.ts'
import type { DecodedEntry } from './decode-update.ts'
import type { Content, Edit, Entry } from './entry.ts'
import type { Leaf } from './entry.ts'
import type { MapNode } from './map-node.ts'
import type { NestableType } from './nestable.ts'
import type { Node } from './node.ts'
import type { Span } from './update.ts'
import type { CrdtHost } from '../crdt.ts'

/**
 * The dot store and causal context under every causal type, after Almeida, Shoker and Baquero, "Delta
 * State Replicated Data Types". An entry survives a join if both sides have it, or if one has it and
 * the other has not seen its dot.
 *
 * The paper nests its stores, and a join walks both. Here entries are found by dot as well as by path,
 * so a join visits only the dots that it names, and a removal needs no path.
 */
export class DotStore {
  readonly root: Node
  revision = 0
  readonly #host: CrdtHost<object>
  readonly #context = new Map<string, ReplicaDots>()
  #pending = new PendingDelta()

  constructor (type: NestableType, host: CrdtHost<object>) {
    this.root = createNode(type)
    this.#host = host
  }

  get replicaId (): string {
    return this.#host.replicaId
  }

  get pendingBytes (): number {
    return this.#pending.bytes
  }

  /** Makes a local change. If it writes, `node` must be a leaf. */
  edit (node: Node, { drop, write }: Edit): void {
    const { revision } = this
    const written = this.rewrite(drop, write === undefined ? [] : [{ leaf: node as Leaf, content: write }])
    // A counter of its own has an undo that is exact, and that needs no option.
    const journal = this.root.type === 'ccounter' ? undefined : this.#host.journal
    if (journal !== undefined) {
      ((journal.undo ??= new CausalUndo(journal, this)) as CausalUndo).note({ written, dropped: drop }, this.revision !== revision)
    }
  }

  /** Makes a local change that undo is not told of. Returns the entries that it wrote. */
  rewrite (drop: readonly Entry[], write: ReadonlyArray<{ leaf: Leaf, content: Content }>): Entry[] {
    const written = write.map(({ leaf, content }) => {
      const dots = this.#dotsOf(this.replicaId)
      const entry = this.#insert(dots, ++dots.seen, leaf, content)
      this.#pending.noteWrite(dots, entry)
      return entry
    })
    for (const entry of drop) {
      const dots = this.#dotsOf(entry.replica)
      this.#pending.noteDrop(dots, entry)
      this.#drop(dots, entry)
    }
    this.#settle()
    return written
  }

  takeDelta (): Uint8Array {
    const delta = encodeUpdate(this.root, this.#pending.toUpdate())
    this.#pending = new PendingDelta()
    return delta
  }

  encodeState (): Uint8Array {
    return encodeUpdate(this.root, Array.from(this.#context.values(), (dots) => {
      return { replica: dots.replica, spans: [{ after: 0, last: dots.seen, entries: dots.between(0, dots.seen) }] }
    }))
  }

  /** Joins a delta or a state. */
  join (bytes: Uint8Array): void {
    const { paths, replicas } = decodeUpdate(this.root.type, bytes)
    for (const { replica, spans } of replicas) {
      if (spans[spans.length - 1].after > (this.#context.get(replica)?.seen ?? 0)) {
        throw new InvalidDataError(`The change follows writes by ${replica} that this replica has not received`)
      }
    }
    const nodes = [this.root]
    for (const { parent, key, type } of paths) {
      nodes.push((nodes[parent] as MapNode).open(key, type))
    }
    for (const { replica, spans } of replicas) {
      const dots = this.#dotsOf(replica)
      spans.forEach((span) => this.#joinSpan(dots, span, nodes))
    }
    this.#settle()
  }

  #joinSpan (dots: ReplicaDots, { after, last, entries }: Span<DecodedEntry>, nodes: readonly Node[]): void {
    const held = after < dots.seen ? dots.between(after, last) : []
    for (const { counter, path, content } of entries) {
      if (counter > dots.seen) {
        this.#insert(dots, counter, nodes[path] as Leaf, content)
      }
    }
    dots.seen = Math.max(dots.seen, last)
    let next = 0
    for (const entry of held) {
      while (next < entries.length && entries[next].counter < entry.counter) {
        next++
      }
      if (entries[next]?.counter !== entry.counter) {
        this.#drop(dots, entry)
      }
    }
  }

  #dotsOf (replica: string): ReplicaDots {
    let dots = this.#context.get(replica)
    if (dots === undefined) {
      dots = new ReplicaDots(replica)
      this.#context.set(replica, dots)
    }
    return dots
  }

  #insert (dots: ReplicaDots, counter: number, leaf: Leaf, content: Content): Entry {
    const entry = { replica: dots.replica, counter, leaf, content }
    dots.append(entry)
    leaf.insert(entry)
    leaf.touch()
    return entry
  }

  #drop (dots: ReplicaDots, entry: Entry): void {
    dots.drop(entry)
    entry.leaf.drop(entry)
    entry.leaf.touch()
  }

  #settle (): void {
    const differences = settleTree(this.root)
    if (differences !== undefined) {
      this.revision++
      if (this.#host.observed) {
        describeChanges(differences, (change) => this.#host.describe(change))
      }
    }
  }
}
