// Undo for a `json` document. A step notes where each item that it touched was before and after. An undo puts back
// those that are still as the step left them, so it never takes back what another replica has done since.
//
// A deleted item never returns, so an undo makes a copy of it. Steps therefore name an item by its lineage.

import { ZERO } from '../../counter/amount.ts'
import { Container, placeOf } from '../state/item.ts'
import { Lineages } from './lineages.ts'
import { containerShape } from './made.ts'
import { Step } from './step.ts'
import type { StepEdit } from './step.ts'
import type { Journal } from '../../journal.ts'
import type { Editor, EditorObserver } from '../edit/editor.ts'
import type { Edits, Item, Leaf, Place } from '../state/item.ts'
import type { StoreObserver } from '../state/store.ts'

export class JsonUndo implements EditorObserver, StoreObserver {
  readonly #journal: Journal
  readonly #begin: () => Step
  readonly #lineages = new Lineages()
  readonly #texts = new WeakMap<Edits, Journal>()
  readonly #replicaId: string

  /** `batch` runs an undo as one local change. */
  constructor (journal: Journal, editor: Editor, batch: (revert: () => void) => void) {
    this.#journal = journal
    this.#replicaId = editor.store.host.replicaId
    this.#begin = () => new Step(editor, this.#lineages, batch, item => { this.placed(item, undefined) })
  }

  placed (item: Item, before: Place | undefined): void {
    const after = item.parent && placeOf(item)
    const replacement = after === undefined ? before?.parent.slots.get(before.key) : undefined
    this.#note({
      lineage: this.#lineages.of(item),
      before,
      after,
      trash: item instanceof Container ? item.trash : undefined,
      replacement: replacement && this.#lineages.of(replacement),
      shape: before === undefined ? containerShape(item, this.#lineages) : undefined
    })
  }

  relocated (array: Container, slot: number, from: number): void {
    this.#note({ array: this.#lineages.of(array), slot, from, to: array.positions?.positionOf(slot) as number })
  }

  beganEmpty (container: Container): void {
    this.#lineages.of(container).isShared = true
  }

  madeTwice (container: Container): void {
    this.#lineages.of(container).isShared = true
  }

  willCount (leaf: Leaf): void {
    this.#note({ counted: this.#lineages.of(leaf), total: leaf.edits?.counts.get(this.#replicaId)?.total ?? ZERO })
  }

  journalFor (edits: Edits): Journal {
    const journal = this.#texts.get(edits) ?? { note: (edit, begin, typing) => { this.#note({ text: edits, edit, begin }, typing) } }
    this.#texts.set(edits, journal)
    return journal
  }

  #note (edit: StepEdit, typing?: boolean): void {
    this.#journal.note(edit, this.#begin, typing)
  }
}
