import { add, negate, ZERO } from '../../counter/amount.ts'
import { compareStamps } from '../../lww/stamp.ts'
import { bytesOf } from '../edit/sweeper.ts'
import { inTurns } from '../in-turns.ts'
import { Container, isRemoved, isShown, Leaf, placeOf, topOf } from '../state/item.ts'
import { valueOf } from '../state/value.ts'
import { madeItems } from './made.ts'
import type { Lineage, Lineages } from './lineages.ts'
import type { Shape } from './made.ts'
import type { Amount } from '../../counter/amount.ts'
import type { Reversal } from '../../journal.ts'
import type { Editor } from '../edit/editor.ts'
import type { Edits, Item, Place, Trash } from '../state/item.ts'

/** `before` is undefined for an item that was made or brought back, and `after` for one that was removed. */
interface Placing {
  readonly lineage: Lineage
  readonly before: Place | undefined
  readonly after: Place | undefined
  readonly trash: Trash | undefined
  /** What showed in its slot once it had been removed. */
  readonly replacement: Lineage | undefined
  readonly shape: Shape | undefined
  /** Where it was removed from, if the step had moved it first. */
  readonly removedFrom?: Place
}

/** A slot has moved within its array, from one position to another. */
interface Shift {
  readonly array: Lineage
  readonly slot: number
  readonly from: number
  readonly to: number
}

export type StepEdit = Placing | Shift | { readonly counted: Lineage, readonly total: Amount } | { readonly text: Edits, readonly edit: unknown, begin(): Reversal }

/** One undo step's changes to one document. */
export class Step implements Reversal<StepEdit> {
  readonly #editor: Editor
  readonly #lineages: Lineages
  readonly #batch: (revert: () => void) => void
  readonly #broughtBack: (item: Item) => void
  readonly #placings = new Map<Lineage, Placing>()
  readonly #shifts = new Map<Lineage, Map<number, Shift>>()
  /** This replica's sum of increments before the step. */
  readonly #totals = new Map<Lineage, Amount>()
  readonly #texts = new Map<Edits, Reversal>()

  constructor (editor: Editor, lineages: Lineages, batch: (revert: () => void) => void, broughtBack: (item: Item) => void) {
    this.#editor = editor
    this.#lineages = lineages
    this.#batch = batch
    this.#broughtBack = broughtBack
  }

  add (edit: StepEdit): void {
    if ('text' in edit) {
      const reversal = this.#texts.get(edit.text) ?? edit.begin()
      this.#texts.set(edit.text, reversal)
      reversal.add(edit.edit)
    } else if ('array' in edit) {
      const shifts = this.#shifts.get(edit.array) ?? new Map<number, Shift>()
      this.#shifts.set(edit.array, shifts.set(edit.slot, { ...edit, from: shifts.get(edit.slot)?.from ?? edit.from }))
    } else if ('counted' in edit) {
      this.#totals.set(edit.counted, this.#totals.get(edit.counted) ?? edit.total)
    } else {
      const first = this.#placings.get(edit.lineage)
      const earlier = first === undefined ? { before: this.#isNew(edit.before?.parent) ? undefined : edit.before } : { before: first.before, shape: first.shape, removedFrom: edit.before }
      this.#placings.set(edit.lineage, { ...edit, ...earlier })
    }
  }

  applies (): boolean {
    for (const placing of this.#placings.values()) {
      if (this.#canRestore(placing) || this.#canMoveBack(placing) || this.#toRemove(placing).length > 0) {
        return true
      }
    }
    return this.#dueShifts().some(({ array, slot }) => (array.item as Container).slots.has(slot)) ||
      [...this.#totals].some(([{ item }, total]) => this.#canCount(item, total)) || [...this.#texts].some(([edits, text]) => this.#canSplice(edits, text))
  }

  mayApplyLater (): boolean {
    return [...this.#placings.values()].some(({ before, after }) => before !== undefined || after !== undefined) || this.#totals.size + this.#shifts.size > 0 ||
      [...this.#texts.values()].some(text => text.applies() || text.mayApplyLater?.())
  }

  bytes (): number {
    const removed = [...this.#placings.values()].filter(({ before, after }) => before !== undefined && after === undefined)
    const items = removed.flatMap(({ lineage, trash }) => [lineage.item, ...[...trash?.remains?.values() ?? []].flatMap(({ children }) => children.map(([child]) => child))])
    return [...items.map(bytesOf), ...[...this.#texts.values()].map(text => text.bytes())].reduce((sum, bytes) => sum + bytes, 0)
  }

  revert (): void {
    const editor = this.#editor
    const { placement } = editor.store
    const placings = [...this.#placings.values()]
    this.#batch(() => {
      // One item may have to be back in place before another can be.
      inTurns(placings.toReversed(), placing => this.#canRestore(placing) || this.#canMoveBack(placing), placing => {
        isRemoved(placing.lineage.item) ? this.#restore(placing) : this.#moveBack(placing)
      })
      this.#dueShifts().forEach(({ array, slot, from }) => { editor.relocate(array.item as Container, slot, from, 0) })
      this.#totals.forEach((total, { item }) => this.#canCount(item, total) && editor.count(item as Leaf, total))
      this.#texts.forEach((text, edits) => this.#canSplice(edits, text) && editor.editText(edits.leaf, () => { text.revert() }))
      placings.forEach(placing => { this.#toRemove(placing).forEach(item => { editor.remove(item) }) })
      placement.resolve()
    })
  }

  /** Whether a container is part of something that the step has made. */
  #isNew (container: Container | undefined): boolean {
    for (; container !== undefined; container = container.parent) {
      const placing = this.#placings.get(this.#lineages.of(container))
      if (placing !== undefined) {
        return placing.before === undefined
      }
    }
    return false
  }

  #isInDocument (item: Item): boolean {
    return topOf(item) === this.#editor.store.root
  }

  /** Whether the step put an item where it is, so that the undo will take it away. */
  #isOwn (item: Item): boolean {
    return this.#placings.get(this.#lineages.of(item))?.after !== undefined
  }

  #isFree (place: Place, except?: Item): boolean {
    const { parent, key, stamp } = this.#lineages.now(place)
    return this.#isInDocument(parent) && parent.itemsIn(key).every(other => other === except || this.#isOwn(other) || this.#wasRival(other) || compareStamps(other.stamp, stamp) < 0)
  }

  #wasRival (item: Item): boolean {
    return this.#placings.get(this.#lineages.of(item))?.before !== undefined
  }

  // Nothing marks a leaf as another replica's undo. But such a copy has the stamp and the value of the original.
  #current ({ lineage, after }: Placing): Item {
    const { item } = lineage
    const { parent, key } = after === undefined || !(item instanceof Leaf) || !item.deleted ? { parent: undefined, key: '' } : this.#lineages.now(after)
    const copy = parent?.itemsIn(key).find(other => other instanceof Leaf && compareStamps(other.stamp, item.stamp) === 0 && Object.is(valueOf(other), valueOf(item)))
    if (copy !== undefined) {
      this.#lineages.follow(item, copy)
    }
    return lineage.item
  }

  /** The record of the removal that took an item. One that the step moved may have gone with a container that the step made. */
  #trashOf ({ lineage: { item }, after, trash }: Placing): Trash | undefined {
    const holdsIt = ({ remains }: Trash): boolean => [...remains?.values() ?? []].some(({ children }) => children.some(([child]) => child === item))
    return after === undefined ? trash : [...this.#placings.values()].find(other => other.before === undefined && other.trash !== undefined && holdsIt(other.trash))?.trash
  }

  #canRestore (placing: Placing): boolean {
    const { lineage: { item }, before, after, replacement } = placing
    if (before === undefined || !isRemoved(item) || ((after !== undefined || (item instanceof Container && item.deleted)) && this.#trashOf(placing)?.remains === undefined)) {
      return false
    }
    // What overwrote it must still stand, or the undo would overrule another replica's removal.
    let overwriter = replacement && this.#placings.get(replacement)
    for (let hops = this.#placings.size; overwriter !== undefined && overwriter.after === undefined && hops > 0; hops--) {
      overwriter = overwriter.replacement && this.#placings.get(overwriter.replacement)
    }
    return (overwriter?.after === undefined || !isRemoved(this.#current(overwriter))) && this.#isFree(before)
  }

  #restore (placing: Placing): void {
    const { lineage: { item }, before, removedFrom } = placing
    const trash = this.#trashOf(placing)
    const place = this.#lineages.now(before as Place)
    if (item.deleted) {
      const due: Array<readonly [Item, Place]> = [[item, place]]
      for (const [original, at] of due) {
        const remains = trash?.remains?.get(original as Container)
        this.#lineages.follow(original, this.#editor.remake(original, this.#lineages.now(at), remains, bytesOf(original)))
        remains?.children.forEach(child => this.#lineages.of(child[0]).item.deleted && due.push(child))
      }
      this.#broughtBack(this.#lineages.of(item).item)
      return
    }
    this.#editor.restore(item as Container)
    // A move by another replica, which the removal had beaten, now takes effect.
    if (removedFrom !== undefined || !isShown(item) || !this.#isInDocument(item)) {
      if (item.parent !== place.parent || item.key !== place.key) {
        this.#editor.place(item, place.parent, place.key, 0)
      }
    }
    this.#broughtBack(item)
  }

  #canMoveBack (placing: Placing): boolean {
    if (placing.before === undefined || placing.after === undefined) {
      return false
    }
    const item = this.#current(placing)
    const [before, after] = [placing.before, placing.after].map(place => this.#lineages.now(place))
    const isAt = ({ parent, key }: Place): boolean => item.parent === parent && item.key === key
    return isAt(after) && !isAt(before) && this.#isFree(before, item) && !isWithin(before.parent, item) &&
      (this.#isInDocument(item) || this.#placings.has(this.#lineages.of(topOf(item))))
  }

  #moveBack ({ lineage: { item }, before }: Placing): void {
    const { parent, key } = this.#lineages.now(before as Place)
    if (this.#isInDocument(item)) {
      this.#editor.move(item, parent, key, 0)
    } else {
      this.#editor.place(item, parent, key, 0)
      this.#broughtBack(item)
    }
  }

  #toRemove (placing: Placing): Item[] {
    if (placing.before !== undefined || placing.after === undefined) {
      return []
    }
    const item = this.#current(placing)
    if (item.parent === undefined || !this.#isInDocument(item)) {
      return []
    }
    const { parent, key } = placeOf(item)
    const isLeading = isShown(item) || this.#placings.has(this.#lineages.of(parent.slots.get(key) as Item))
    return isLeading ? madeItems(placing.lineage, placing.shape, this.#lineages, lineage => this.#placings.has(lineage)).filter(made => made.parent !== undefined) : []
  }

  #dueShifts (): Shift[] {
    return [...this.#shifts].flatMap(([{ item }, shifts]) => {
      return this.#isInDocument(item) ? [...shifts.values()].filter(({ slot, from, to }) => from !== to && (item as Container).positions?.positionOf(slot) === to) : []
    })
  }

  #canCount (item: Item, total: Amount): boolean {
    const now = (item as Leaf).edits?.counts.get(this.#editor.store.host.replicaId)?.total ?? ZERO
    return add(now, negate(total)).units !== 0n && this.#isInDocument(item)
  }

  #canSplice ({ leaf }: Edits, text: Reversal): boolean {
    return this.#isInDocument(leaf) && text.applies()
  }
}

function isWithin (inner: Item, outer: Item): boolean {
  for (let item: Item | undefined = inner; item !== undefined; item = item.parent) {
    if (item === outer) {
      return true
    }
  }
  return false
}
