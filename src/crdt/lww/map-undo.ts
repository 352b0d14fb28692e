import type { Journal, Reversal } from '../journal.ts'
import type { Write } from './writes.ts'

/** What undo may ask of its map, and do to it. */
export interface MapEditor<Key, Content> {
  /** Above 0 if `a` beats `b`. */
  compare(a: Write<Key, Content>, b: Write<Key, Content>): number
  held(key: Key): Write<Key, Content> | undefined
  holds(key: Key, content: Content | undefined): boolean
  bytes(write: Write<Key, Content>): number
  restore(key: Key, content: Content | undefined): void
}

/** A time during which only this replica's writes have won a key. */
interface Tenure<Key, Content> {
  /** The greatest write of another replica that has lost to them. */
  beaten?: Write<Key, Content>
  /** Once the tenure has ended: the write that held the key last. */
  last?: Write<Key, Content>
}

interface Edit<Key, Content> {
  readonly key: Key
  readonly before: Write<Key, Content> | undefined
  readonly tenure: Tenure<Key, Content>
}

/**
 * Undo for a last-write-wins map. A write can be taken back until another replica wins its key, and again once that
 * replica has taken its own write back.
 */
export class MapUndo<Key, Content> {
  readonly #tenures = new Map<Key, Tenure<Key, Content>>()
  readonly #journal: Journal
  readonly #editor: MapEditor<Key, Content>

  constructor (journal: Journal, editor: MapEditor<Key, Content>) {
    this.#journal = journal
    this.#editor = editor
  }

  /** A local write has changed the content of `key`. */
  noteWrite (key: Key, before: Write<Key, Content> | undefined): void {
    const tenure = this.#tenures.get(key) ?? {}
    this.#tenures.set(key, tenure)
    this.#journal.note({ key, before, tenure }, () => this.#reversal())
  }

  /** Another replica's write has taken the place of `last`. */
  endTenure (key: Key, last: Write<Key, Content> | undefined): void {
    const tenure = this.#tenures.get(key)
    if (tenure !== undefined) {
      tenure.last = last
      this.#tenures.delete(key)
    }
  }

  remoteLost (write: Write<Key, Content>): void {
    const tenure = this.#tenures.get(write.key)
    if (tenure !== undefined) {
      tenure.beaten = this.#winner(write, tenure.beaten)
    }
  }

  #reversal (): Reversal<Edit<Key, Content>> {
    const editor = this.#editor
    const firstEdits = new Map<Key, Edit<Key, Content>>()
    // The write that would hold the key if the step had not been made.
    const target = ({ before, tenure }: Edit<Key, Content>): Write<Key, Content> | undefined => this.#winner(before, tenure.beaten)
    const due = (): Array<Edit<Key, Content>> => [...firstEdits.values()].filter(isDue)
    const isDue = (edit: Edit<Key, Content>): boolean => this.#stands(edit) && !editor.holds(edit.key, target(edit)?.content)
    return {
      add: (edit) => firstEdits.set(edit.key, firstEdits.get(edit.key) ?? edit),
      // Asked after every batch, so it must not copy a large step.
      applies () {
        for (const edit of firstEdits.values()) {
          if (isDue(edit)) {
            return true
          }
        }
        return false
      },
      mayApplyLater: () => [...firstEdits.values()].some(({ tenure }) => tenure.last !== undefined),
      bytes: () => due().map(target).reduce((sum, write) => sum + (write === undefined ? 0 : editor.bytes(write)), 0),
      revert: () => due().forEach((edit) => {
        this.endTenure(edit.key, editor.held(edit.key))
        edit.tenure.last = undefined
        this.#tenures.set(edit.key, edit.tenure)
        editor.restore(edit.key, target(edit)?.content)
      })
    }
  }

  // Nothing marks a write as an undo. But an undo restores the content, and counts on from the stamp that it beats.
  #stands ({ key, tenure: { last } }: Edit<Key, Content>): boolean {
    return last === undefined || (this.#editor.held(key)?.tick !== 0 && this.#editor.holds(key, last.content))
  }

  #winner (a: Write<Key, Content> | undefined, b: Write<Key, Content> | undefined): Write<Key, Content> | undefined {
    return a === undefined || (b !== undefined && this.#editor.compare(b, a) > 0) ? b : a
  }
}
