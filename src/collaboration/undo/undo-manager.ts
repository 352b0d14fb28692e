import { EventEmitter } from 'eventemitter3'
import { checkChangeSize } from '../../crdt/change-size.ts'
import type { UndoHost, UndoManager, UndoManagerEvents, UndoOptions } from './undoing.ts'
import type { Reversal } from '../../crdt/journal.ts'
import type { Part } from '../document/part.ts'

type Step = Map<Part, Reversal>

export interface UndoManagerInit extends Required<UndoOptions> {
  readonly host: UndoHost
  readonly path: readonly string[]
  checkWritable(): void
  stopped(): void
}

/**
 * Sees every local change at or below its path, those that other managers make included, and takes them
 * back strictly from the last. Reversals rely on that.
 */
export class OpenUndoManager extends EventEmitter<UndoManagerEvents> implements UndoManager {
  readonly #init: UndoManagerInit
  readonly #undos: Step[] = []
  readonly #redos: Step[] = []
  /** The step of the batch under way. It is on its stack already. */
  #open: Step | undefined
  /** The batch's edit, while that is a single one, and typing. */
  #typed: { part: Part, edit: unknown } | undefined
  /** The step that typing may still join, and when it last did. */
  #burst: { step: Step, at: number } | undefined
  #told = 0

  constructor (init: UndoManagerInit) {
    super()
    this.#init = init
  }

  undo (): boolean {
    return this.#revert(this.#undos, this.#redos)
  }

  redo (): boolean {
    return this.#revert(this.#redos, this.#undos)
  }

  canUndo (): boolean {
    return this.#undos.findLast(applies) !== undefined
  }

  canRedo (): boolean {
    return this.#redos.findLast(applies) !== undefined
  }

  endStep (): void {
    this.#burst = this.#typed = undefined
  }

  clear (): void {
    this.forget()
    this.#init.host.events.flush()
  }

  stop (): void {
    this.#init.stopped()
    this.clear()
  }

  follows (part: Part): boolean {
    return this.#init.path.every((name, depth) => part.path[depth] === name)
  }

  note (part: Part, edit: unknown, begin: () => Reversal, typing: boolean): void {
    this.#typed = typing && this.#open === undefined ? { part, edit } : undefined
    if (this.#open === undefined) {
      this.#undos.push(this.#open = new Map())
      this.#redos.length = 0
    }
    const reversal = this.#open.get(part) ?? begin()
    this.#open.set(part, reversal)
    reversal.add(edit)
  }

  batchEnded (): void {
    if (this.#open !== undefined) {
      this.#closeStep(this.#open)
    }
    dropSpent(this.#undos, mayApply)
    dropSpent(this.#redos, mayApply)
    this.#undos.splice(0, this.#undos.length - this.#init.maxSteps)
    this.#tell()
  }

  /** Forgets the changes to one part, or all changes. */
  forget (part?: Part): void {
    if (part === undefined) {
      this.#undos.length = this.#redos.length = 0
      this.#open = this.#burst = undefined
    } else {
      [...this.#undos, ...this.#redos].forEach(step => step.delete(part))
    }
    this.#tell()
  }

  // Only at its end is a batch known to be one keystroke, so it has had a step of its own until now.
  #closeStep (step: Step): void {
    const typed = this.#typed
    const burst = this.#burst
    const at = this.#init.host.clock.now()
    // A clock that has been set back ends the burst.
    const isSoon = burst !== undefined && at >= burst.at && at - burst.at < this.#init.captureTimeoutMS
    if (typed !== undefined && isSoon && burst.step === this.#undos.at(-2) && burst.step.has(typed.part)) {
      this.#undos.pop()
      step = burst.step
      step.get(typed.part)?.add(typed.edit)
    }
    this.#burst = typed && { step, at }
    this.#open = this.#typed = undefined
  }

  #revert (from: Step[], to: Step[]): boolean {
    this.#init.checkWritable()
    const step = from.findLast(applies)
    if (step === undefined) {
      return false
    }
    checkChangeSize([...step.values()].reduce((sum, reversal) => sum + reversal.bytes(), 0))
    // Listeners run as the transaction ends, and may edit or undo. The stacks must be in order by then.
    this.#init.host.transact(() => {
      dropSpent(from, applies)
      to.push(this.#open = new Map())
      try {
        for (const [part, reversal] of step) {
          if (reversal.applies()) {
            part.mutate(() => { reversal.revert() })
          }
          // One by one, so that what a full transaction refuses is left for the next call.
          step.delete(part)
        }
        from.pop()
      } finally {
        this.#open = this.#burst = undefined
      }
    })
    return true
  }

  #tell (): void {
    const state = Number(this.canUndo()) + 2 * Number(this.canRedo())
    if (state !== this.#told) {
      this.#told = state
      this.#init.host.events.add(this, 'change')
    }
  }
}

function applies (step: Step): boolean {
  return [...step.values()].some(reversal => reversal.applies())
}

function mayApply (step: Step): boolean {
  return [...step.values()].some(reversal => reversal.applies() || reversal.mayApplyLater?.())
}

/** Only the last step can be judged: an earlier one may apply again once that has been taken back. */
function dropSpent (steps: Step[], isKept: (step: Step) => boolean): void {
  steps.length = steps.findLastIndex(isKept) + 1
}
