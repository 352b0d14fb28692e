import { compareIds } from './entry-id.ts'
import type { EntryId } from './entry-id.ts'

const MAX_WIDTH = 64

const LOWEST: EntryId = { time: 0, replica: '' }

/**
 * A leaf has `entries`, and any other node has `children`. Its id divides it from the siblings before
 * it: all of their entries are below the id and none of its own are. A first child's id is not used.
 */
interface Node<Entry> extends EntryId {
  count: number
  readonly entries: Entry[]
  readonly children: Array<Node<Entry>>
}

/**
 * Entries in order of id, in a counted B-tree, so that one which belongs far back costs no more than
 * one at the end. A node goes when it is empty and is never merged, so the depth is logarithmic in
 * the number of entries ever inserted.
 */
export class EntryTree<Entry extends EntryId> {
  #root = createNode<Entry>(LOWEST, [], [])

  get size (): number {
    return this.#root.count
  }

  /** How many entries are below `id`, counting the one at `id` too if `inclusive`. */
  countBelow (id: EntryId, inclusive: boolean): number {
    let count = 0
    let node = this.#root
    while (node.children.length > 0) {
      const slot = slotFor(node, id)
      for (let i = 0; i < slot; i++) {
        count += node.children[i].count
      }
      node = node.children[slot]
    }
    return count + search(node.entries, 0, id, inclusive)
  }

  /** Undefined for an index out of range. */
  at (index: number): Entry | undefined {
    if (index < 0 || index >= this.size) {
      return undefined
    }
    let node = this.#root
    while (node.children.length > 0) {
      let slot = 0
      while (index >= node.children[slot].count) {
        index -= node.children[slot++].count
      }
      node = node.children[slot]
    }
    return node.entries[index]
  }

  toArray (): Entry[] {
    const all: Entry[] = []
    const collect = (node: Node<Entry>): void => {
      all.push(...node.entries)
      node.children.forEach(collect)
    }
    collect(this.#root)
    return all
  }

  /** The tree must not have the entry's id. */
  insert (entry: Entry): void {
    const sibling = insertInto(this.#root, entry)
    if (sibling !== undefined) {
      this.#root = createNode(LOWEST, [], [this.#root, sibling])
    }
  }

  /** The tree must have `id`. */
  remove (id: EntryId): void {
    removeFrom(this.#root, id)
    while (this.#root.children.length === 1) {
      this.#root = this.#root.children[0]
    }
  }
}

// The id is copied, so that a node does not keep a removed entry's content alive.
function createNode<Entry> ({ time, replica }: EntryId, entries: Entry[], children: Array<Node<Entry>>): Node<Entry> {
  return { time, replica, count: children.reduce((count, child) => count + child.count, entries.length), entries, children }
}

/** The first index from `low` whose item is above `id`, or at `id` unless `inclusive`. */
function search (items: readonly EntryId[], low: number, id: EntryId, inclusive: boolean): number {
  let high = items.length
  while (low < high) {
    const middle = (low + high) >> 1
    const order = compareIds(items[middle], id)
    if (order < 0 || (inclusive && order === 0)) {
      low = middle + 1
    } else {
      high = middle
    }
  }
  return low
}

function slotFor<Entry> (node: Node<Entry>, id: EntryId): number {
  return search(node.children, 1, id, true) - 1
}

/** Returns the upper half of `node` if it had to split. */
function insertInto<Entry extends EntryId> (node: Node<Entry>, entry: Entry): Node<Entry> | undefined {
  const { entries, children } = node
  node.count++
  if (children.length === 0) {
    entries.splice(search(entries, 0, entry, false), 0, entry)
  } else {
    const slot = slotFor(node, entry)
    const sibling = insertInto(children[slot], entry)
    if (sibling !== undefined) {
      children.splice(slot + 1, 0, sibling)
    }
  }
  if (entries.length + children.length <= MAX_WIDTH) {
    return undefined
  }
  const half = MAX_WIDTH / 2
  const upper = createNode(entries[half] ?? children[half], entries.splice(half), children.splice(half))
  node.count -= upper.count
  return upper
}

function removeFrom<Entry extends EntryId> (node: Node<Entry>, id: EntryId): void {
  node.count--
  if (node.children.length === 0) {
    node.entries.splice(search(node.entries, 0, id, false), 1)
    return
  }
  const slot = slotFor(node, id)
  removeFrom(node.children[slot], id)
  if (node.children[slot].count === 0) {
    node.children.splice(slot, 1)
  }
}
