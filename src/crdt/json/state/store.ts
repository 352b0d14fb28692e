// Everything that a document holds, and the few changes that local and remote edits are both made of.
//
// A leaf is deleted as soon as it is removed, and leaves no trace. A container first goes to the trash with all its
// content, because another replica may be moving something out of it, and is deleted later.

import { rootRun } from '../../sequence/piece.ts'
import { Text } from '../../text.ts'
import { Container, Maker, placeOf, subtreeOf } from './item.ts'
import { Placement } from './placement.ts'
import { Tree } from './tree.ts'
import type { Edits, Item, Leaf, Trash } from './item.ts'
import type { JsonChange } from './patches.ts'
import type { CrdtHost } from '../../crdt.ts'
import type { Journal } from '../../journal.ts'

/** The characters that a string was assigned with count as this replica's. Every replica can number them alike. */
const ASSIGNED = '0'.repeat(32)

const NO_SLOTS = new Map<never, never>()

/** What the store tells undo, while a manager follows the document. */
export interface StoreObserver {
  journalFor(edits: Edits): Journal
  /** Another replica has made a container with the same name. */
  madeTwice(container: Container): void
}

export class Store {
  readonly tree = new Tree()
  readonly placement = new Placement(this.tree)
  readonly makers = new Map<string, Maker>()
  readonly trashed = new Set<Container>()
  /** No later than the oldest removal in the trash. */
  trashedSince = Infinity
  revision = 0
  /** The store that has taken this one's place, when the document was built again without some edits. */
  heir: Store | undefined
  readonly host: CrdtHost<JsonChange>
  readonly observer: () => StoreObserver | undefined

  constructor (host: CrdtHost<JsonChange>, observer: () => StoreObserver | undefined) {
    this.host = host
    this.observer = observer
  }

  get root (): Container {
    return this.tree.root
  }

  maker (id: string): Maker {
    const maker = this.makers.get(id) ?? new Maker(id)
    this.makers.set(id, maker)
    return maker
  }

  editsOf (leaf: Leaf): Edits {
    return (leaf.edits ??= { leaf, text: undefined, counts: new Map(), isEdited: false, value: undefined, splices: undefined })
  }

  /** The sequence behind a string. Making it changes nothing. */
  textOf (leaf: Leaf): Text {
    const edits = this.editsOf(leaf)
    return (edits.text ??= this.#createText(edits))
  }

  /** To be called before a string is spliced, or a number counted on. */
  willEdit (leaf: Leaf): Edits {
    const edits = this.editsOf(leaf)
    this.tree.willEdit(edits)
    if (!edits.isEdited) {
      edits.isEdited = true
      leaf.value = edits.text === undefined ? leaf.value : ''
      if (leaf.parent !== undefined && leaf.parent.itemsIn(leaf.key).length > 1) {
        this.placement.seat(leaf)
      }
    }
    return edits
  }

  setTrash (container: Container, turns: number, trash: Trash | undefined): void {
    container.turns = turns
    container.trash = trash
    trash === undefined ? this.trashed.delete(container) : this.trashed.add(container)
    this.trashedSince = Math.min(this.trashedSince, trash?.time ?? Infinity)
    this.placement.seat(container)
  }

  /** Notes what these containers hold, for an undo that comes after they have been deleted. */
  keepRemains (items: readonly Item[]): void {
    for (const top of this.observer() === undefined ? [] : items) {
      if (top instanceof Container && top.trash !== undefined) {
        top.trash.remains = new Map(subtreeOf(top).filter(item => item instanceof Container).map(container => {
          return [container, { slots: container.slots, positions: container.positions, children: container.children().map(child => [child, placeOf(child)]) }]
        }))
      }
    }
  }

  /** Whatever else is in a deleted container goes back to an earlier place, or is left in no slot. */
  delete (items: readonly Item[]): void {
    items.forEach(item => { item.deleted = true })
    items.forEach(item => { this.placement.seat(item) })
    for (const item of items) {
      if (item instanceof Container) {
        item.children().forEach(child => { this.placement.seat(child) })
        this.trashed.delete(item)
        item.slots = NO_SLOTS
        item.positions = item.trash = item.value = item.lastValue = undefined
      }
      // Names that start from a container need its id for good.
      if (!(item instanceof Container) || item.named === undefined) {
        item.maker?.items.delete(item.counter)
      }
    }
  }

  /** Ends a batch of changes, and describes it. */
  finish (): void {
    const { host } = this
    this.placement.resolve()
    if (this.tree.finish(host.observed ? change => { host.describe(change) } : undefined)) {
      this.revision++
    }
  }

  #createText (edits: Edits): Text {
    const { host, observer } = this
    const assigned = edits.leaf.value as string
    return new Text({
      replicaId: host.replicaId,
      get observed () { return edits.splices !== undefined && (edits.splices.length === 0 || host.observed) },
      get journal () { return observer()?.journalFor(edits) },
      describe: splice => edits.splices?.push(splice),
      authorOf: replica => host.authorOf(replica === ASSIGNED ? edits.leaf.maker?.id ?? replica : replica)
    }, assigned === '' ? [] : [{ replica: ASSIGNED, pieces: [rootRun(ASSIGNED, assigned.length, assigned)], deletions: [] }])
  }
}
