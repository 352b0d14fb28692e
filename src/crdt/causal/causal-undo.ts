// Undo for the causal types. A step notes the entries that it wrote and those that it superseded, by cell: one element
// of a set, one replica's total in a counter, or a whole register or flag. An undo takes back the cells that no other
// replica has written to since. A dot never returns, so it writes copies, which stand for the originals from then on.

import { elementBytes } from '../element/element.ts'
import { compareElements } from '../lww/compare-elements.ts'
import type { Entry, Leaf } from './entry.ts'
import type { MapNode } from './map-node.ts'
import type { Node } from './node.ts'
import type { SetNode } from './set-node.ts'
import type { Journal, Reversal } from '../journal.ts'

/** What undo may ask of its store, and do to it. */
export interface CausalEditor {
  readonly root: Node
  readonly replicaId: string
  /** Drops entries, and writes copies of others, as one local change. Returns the copies. */
  rewrite(drop: readonly Entry[], write: ReadonlyArray<{ leaf: Leaf, content: Entry['content'] }>): Entry[]
}

interface Change {
  readonly written: readonly Entry[]
  readonly dropped: readonly Entry[]
}

/** `sample` is any entry that has been in the cell. */
interface Cell {
  readonly sample: Entry
  readonly written: Set<Entry>
  readonly dropped: Entry[]
}

export class CausalUndo {
  readonly #journal: Journal
  readonly #editor: CausalEditor
  readonly #copies = new WeakMap<Entry, Entry>()

  constructor (journal: Journal, editor: CausalEditor) {
    this.#journal = journal
    this.#editor = editor
  }

  /** An edit that leaves the value as it is makes no step, and what it wrote stands for what it superseded. */
  note (change: Change, isShown: boolean): void {
    if (isShown) {
      this.#journal.note(change, () => this.#reversal())
    } else if (change.written.length > 0) {
      change.dropped.filter(({ replica }) => replica === this.#editor.replicaId).forEach(entry => this.#copies.set(entry, change.written[0]))
    }
  }

  #reversal (): Reversal<Change> {
    const cells = new Map<string, Cell>()
    const cellOf = (sample: Entry): Cell => {
      const key = JSON.stringify([wayTo(sample.leaf).map(({ key, type }) => [key, type]), partOf(sample)])
      const cell = cells.get(key) ?? { sample, written: new Set(), dropped: [] }
      cells.set(key, cell)
      return cell
    }
    const due = (): Cell[] => [...cells.values()].filter(cell => this.#isDue(cell))
    return {
      add: ({ written, dropped }) => {
        for (const entry of dropped) {
          const cell = cellOf(entry)
          const own = [...cell.written].find(other => this.#latest(other) === entry)
          own === undefined ? cell.dropped.push(entry) : cell.written.delete(own)
        }
        written.forEach(entry => cellOf(entry).written.add(entry))
      },
      applies: () => {
        for (const cell of cells.values()) {
          if (this.#isDue(cell)) {
            return true
          }
        }
        return false
      },
      bytes: () => due().flatMap(({ dropped }) => dropped).reduce((sum, { leaf, content }) => sum + leaf.pathBytes + elementBytes(content.element), 0),
      revert: () => { this.#revert(due()) }
    }
  }

  #revert (cells: readonly Cell[]): void {
    const dropped = cells.flatMap(({ written }) => Array.from(written, entry => this.#latest(entry)))
    const originals = cells.flatMap(cell => cell.dropped)
    const open = (leaf: Leaf): Leaf => wayTo(leaf).reduce<Node>((parent, { key, type }) => (parent as MapNode).open(key, type), this.#editor.root) as Leaf
    const written = this.#editor.rewrite(dropped, originals.map(({ leaf, content }) => ({ leaf: open(leaf), content })))
    originals.forEach((entry, index) => this.#copies.set(entry, written[index]))
    this.note({ written, dropped }, true)
  }

  #isDue ({ sample, written, dropped }: Cell): boolean {
    const leaf = wayTo(sample.leaf).reduce<Node | undefined>((parent, { key, type }) => (parent as MapNode | undefined)?.find(key, type), this.#editor.root) as Leaf | undefined
    const own = Array.from(written, entry => this.#latest(entry))
    const part = partOf(sample)
    const held = leaf?.type === 'aworset' || leaf?.type === 'rworset' ? (leaf as SetNode).entriesOf(part) : leaf?.entries() ?? []
    const isAlike = own.length === dropped.length && own.every(({ content }, index) => {
      return content.removal === dropped[index].content.removal && compareElements(content.element, dropped[index].content.element) === 0
    })
    return !isAlike && (own.length > 0 ? own.every(entry => held.includes(entry)) : !held.some(entry => partOf(entry) === part))
  }

  #latest (entry: Entry): Entry {
    for (let copy = this.#copies.get(entry); copy !== undefined; copy = this.#copies.get(entry)) {
      entry = copy
    }
    return entry
  }
}

/** Which cell of its leaf an entry is in. */
function partOf ({ leaf: { type }, replica, content }: Entry): string {
  if (type === 'aworset' || type === 'rworset') {
    return content.identity
  }
  return type === 'ccounter' ? replica : ''
}

/** The nodes from below the root down to `node`. A node that has emptied is made anew, so only their keys and types count. */
function wayTo (node: Node): Node[] {
  const way: Node[] = []
  for (let next = node; next.parent !== undefined; next = next.parent) {
    way.push(next)
  }
  return way.reverse()
}
