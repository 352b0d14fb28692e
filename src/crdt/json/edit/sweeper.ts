// Decides when a removed container is deleted for good.
//
// While it is in the trash, a concurrent move out of it still takes effect, and an undo brings back the very same
// items. Deletion beats both. So one identity deletes another's removals only after a month, by when those have
// long arrived. Its own it deletes as soon as they take much room, or when the app asks for compaction.

import { elementBytes } from '../../element/element.ts'
import { Container, isRemoved, placesOf, subtreeOf } from '../state/item.ts'
import { ITEM_BYTES } from './literal.ts'
import type { Editor } from './editor.ts'
import type { Item, Trash } from '../state/item.ts'

const KEEP_MS = 30 * 24 * 60 * 60 * 1000
const MAX_OWN_BYTES = 256 * 1024

export class Sweeper {
  readonly #editor: Editor
  /** This identity's removals, oldest first, with their sizes. Some may have been undone or deleted since. */
  #own: Map<Container, number> | undefined
  #ownBytes = 0

  constructor (editor: Editor) {
    this.#editor = editor
  }

  /** To be called at the end of a local batch. */
  sweepSome (): void {
    const { store, now, trashed } = this.#editor
    if (trashed.length > 0) {
      const added = this.#own === undefined ? [...store.trashed].filter(this.#isOwn).sort((a, b) => (a.trash as Trash).time - (b.trash as Trash).time) : trashed
      added.forEach(container => { this.#count(container, subtreeOf(container).reduce((sum, inner) => sum + bytesOf(inner), 0)) })
      trashed.length = 0
    }
    for (const [container] of this.#ownBytes > MAX_OWN_BYTES ? this.#own ?? [] : []) {
      // Down to half, so that a steady stream of removals does not start from the map's first entry each time.
      if (this.#ownBytes <= MAX_OWN_BYTES / 2) {
        break
      }
      this.#count(container, 0)
      if (this.#isOwn(container)) {
        this.#delete(container)
      }
    }
    if (now.time - store.trashedSince > KEEP_MS) {
      this.#sweep(() => false)
    }
  }

  /** Deletes all that it may, with whatever others have put in containers that are deleted already. */
  sweepAll (): void {
    const { store } = this.#editor
    this.#sweep(this.#isOwn)
    store.placement.resolve()
    const items: Item[] = [store.root]
    store.makers.forEach(maker => { maker.items.filter(() => true).forEach(item => items.push(item)) })
    for (const item of items) {
      if (item instanceof Container) {
        item.named?.forEach(named => items.push(named))
      }
    }
    items.slice(1).filter(item => item.parent === undefined && !isRemoved(item) && placesOf(item).length === 0).forEach(item => { this.#delete(item) })
  }

  readonly #isOwn = ({ trash }: Container): boolean => {
    const { host } = this.#editor.store
    const author = trash && host.authorOf(trash.by)
    return trash?.by === host.replicaId || (author !== undefined && author === host.authorOf(host.replicaId))
  }

  #count (container: Container, bytes: number): void {
    const own = this.#own ??= new Map()
    this.#ownBytes += bytes - (own.get(container) ?? 0)
    own.delete(container)
    if (bytes > 0) {
      own.set(container, bytes)
    }
  }

  #sweep (isDue: (container: Container) => boolean): void {
    const { store, now } = this.#editor
    store.trashedSince = Infinity
    for (const container of [...store.trashed]) {
      const { time } = container.trash as Trash
      isDue(container) || now.time - time > KEEP_MS ? this.#delete(container) : store.trashedSince = Math.min(store.trashedSince, time)
    }
  }

  #delete (top: Item): void {
    this.#editor.store.keepRemains([top])
    this.#editor.delete(subtreeOf(top))
  }
}

/** About what an item takes in a delta. */
export function bytesOf (item: Item): number {
  const own = item instanceof Container ? 0 : elementBytes(item.value) + (item.edits?.isEdited === true ? item.edits.text?.readers.length ?? 0 : 0)
  return ITEM_BYTES + own + (typeof item.key === 'string' ? item.key.length : 0)
}
