import { checkChangeSize } from '../../../crdt/change-size.ts'
import { expose, Handle } from '../../../events/handle.ts'
import type { Reversal } from '../../../crdt/journal.ts'
import type { EventQueue } from '../../../events/event-queue.ts'
import type { Clock } from '../../../time/clock.ts'
import type { Part } from '../../document/part.ts'
import type { EventEmitter } from 'eventemitter3'

export interface UndoOptions {
  /** Edits to one `text` or `rga`, or to the strings of one `json`, that are closer together than this are one step. Default 500. */
  captureTimeoutMS?: number
  /** How many steps can be undone. Older ones are forgotten. Default 100. */
  maxSteps?: number
  /** Whether `ormap`, the sets that can remove, flags and registers are followed too. Default: only on a `json` collaboration. */
  allTypes?: boolean
}

export interface UndoManagerEvents {
  /** `canUndo()` or `canRedo()` may have changed. */
  change: []
}

/** Takes back this replica's own changes to `json`, `text`, `rga`, `keyvalue`, `documents` and the counters that can go down, and with `allTypes` to more. */
export interface UndoManager extends EventEmitter<UndoManagerEvents> {
  /** Takes back the last step of which others' edits have left anything, as one transaction. Returns whether there was one. */
  undo(): boolean

  /** Takes back the last `undo`, unless a local change has followed it. Returns whether anything changed. */
  redo(): boolean

  canUndo(): boolean

  canRedo(): boolean

  /** Ends the burst of typing, so that the next edit starts a step. */
  endStep(): void

  /** Forgets every step. */
  clear(): void

  /** Forgets every step, and follows no further change. `undoManager()` then makes a new manager. */
  stop(): void
}

export interface UndoHost {
  readonly clock: Clock
  readonly events: EventQueue
  transact<T>(change: () => T): T
  /** Whether a transaction is under way. One that holds a single edit would otherwise pass for typing. */
  midBatch(): boolean
}

/** Release 1.0 left these out, and a program may count on their changes making no step. */
const OPTIONAL_TYPES = ['ormap', 'aworset', 'rworset', 'rwlwwset', 'ewflag', 'dwflag', 'lwwreg', 'mvreg']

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
export class OpenUndoManager {
  readonly handle: UndoManager = expose(new Handle<UndoManagerEvents>(), this as OpenUndoManager, ['undo', 'redo', 'canUndo', 'canRedo', 'endStep', 'clear', 'stop'])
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
    return (this.#init.allTypes || !OPTIONAL_TYPES.includes(part.type)) && this.#init.path.every((name, depth) => part.path[depth] === name)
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

  // A batch is known to be one keystroke only when it ends. Until then it has a step of its own, which now joins the burst.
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
      this.#init.host.events.add(this.handle, 'change')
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
