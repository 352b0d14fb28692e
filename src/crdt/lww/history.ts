import type { Journal, Reversal } from '../journal.ts'
import type { Write } from './writes.ts'

/** What a history may ask of its map, and do to it. */
export interface MapEditor<Key, Content> {
  /** Above 0 if `a` beats `b`. */
  compare(a: Write<Key, Content>, b: Write<Key, Content>): number
  holds(key: Key, content: Content | undefined): boolean
  bytes(write: Write<Key, Content>): number
  restore(key: Key, content: Content | undefined): void
}

/** A time during which only this replica's writes have won a key. */
interface Tenure<Key, Content> {
  /** The greatest write of another replica that has lost to them. */
  beaten?: Write<Key, Content>
}

interface Edit<Key, Content> {
  readonly key: Key
  readonly before: Write<Key, Content> | undefined
  readonly tenure: Tenure<Key, Content>
}

/** Undo for a last-write-wins map. A write can be taken back until another replica wins its key. */
export class MapHistory<Key, Content> {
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

  remoteWon ({ key }: Write<Key, Content>): void {
    this.#tenures.delete(key)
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
    const isDue = (edit: Edit<Key, Content>): boolean => this.#tenures.get(edit.key) === edit.tenure && !editor.holds(edit.key, target(edit)?.content)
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
      bytes: () => due().map(target).reduce((sum, write) => sum + (write === undefined ? 0 : editor.bytes(write)), 0),
      revert: () => due().forEach((edit) => editor.restore(edit.key, target(edit)?.content))
    }
  }

  #winner (a: Write<Key, Content> | undefined, b: Write<Key, Content> | undefined): Write<Key, Content> | undefined {
    return a === undefined || (b !== undefined && this.#editor.compare(b, a) > 0) ? b : a
  }
}
