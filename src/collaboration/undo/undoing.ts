import { OptionReader } from '../../options.ts'
import { pathKey } from '../path-key.ts'
import { OpenUndoManager } from './undo-manager.ts'
import type { Journal } from '../../crdt/journal.ts'
import type { Clock } from '../../time/clock.ts'
import type { Part } from '../document/part.ts'
import type { EventQueue } from '../event-queue.ts'
import type { EventEmitter } from 'eventemitter3'

export interface UndoOptions {
  /** Edits to one `text` or `rga` that are closer together than this are one step. Default 500. */
  captureTimeoutMS?: number
  /** How many steps can be undone. Older ones are forgotten. Default 100. */
  maxSteps?: number
}

export interface UndoManagerEvents {
  /** `canUndo()` or `canRedo()` may have changed. */
  change: []
}

/** Takes back this replica's own changes to `text`, `rga`, `keyvalue`, `documents` and the counters that can go down. */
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

/** The undo managers of a root and all its subs. */
export class Undoing {
  readonly #host: UndoHost
  /** Both by path, and only for what is open. */
  readonly #parts = new Map<string, Part>()
  readonly #managers = new Map<string, OpenUndoManager>()

  constructor (host: UndoHost) {
    this.#host = host
  }

  /** A collaboration or sub has been opened on `part`. */
  opened (part: Part): void {
    this.#parts.set(pathKey(part.path), part)
    this.#setJournal(part)
  }

  /** The collaboration or sub at `path` has stopped. */
  closed (path: readonly string[]): void {
    const key = pathKey(path)
    const part = this.#parts.get(key)
    this.#managers.get(key)?.forget()
    this.#managers.delete(key)
    this.#parts.delete(key)
    if (part !== undefined) {
      part.journal = undefined
      this.#managers.forEach(manager => { manager.forget(part) })
    }
  }

  /** A mutator call, a whole transaction or a batch of remote changes has ended. Events are flushed next. */
  batchEnded (): void {
    if (this.#managers.size > 0) {
      this.#managers.forEach(manager => { manager.batchEnded() })
    }
  }

  /** Every part has been replaced by a new one, so no step can be undone. `opened` follows for each. */
  reset (): void {
    this.#parts.forEach(part => { part.journal = undefined })
    this.#parts.clear()
    this.#managers.forEach(manager => { manager.forget() })
  }

  /** `checkWritable` throws unless the collaboration at `path` may be changed now. */
  manager (path: readonly string[], given: unknown, checkWritable: () => void): UndoManager {
    const options = new OptionReader(given)
    const captureTimeoutMS = options.duration('captureTimeoutMS', 500)
    const maxSteps = options.number('maxSteps', 100, 'a whole number from 1 up', value => value >= 1 && Math.floor(value) === value)
    const key = pathKey(path)
    const stopped = (): void => {
      if (this.#managers.get(key) === manager) {
        this.#managers.delete(key)
        this.#parts.forEach(this.#setJournal)
      }
    }
    const manager = this.#managers.get(key) ?? new OpenUndoManager({ host: this.#host, path, captureTimeoutMS, maxSteps, checkWritable, stopped })
    this.#managers.set(key, manager)
    this.#parts.forEach(this.#setJournal)
    return manager
  }

  readonly #setJournal = (part: Part): void => {
    const followers = (): OpenUndoManager[] => [...this.#managers.values()].filter(manager => manager.follows(part))
    const note: Journal['note'] = (edit, begin, typing = false) => {
      followers().forEach(manager => { manager.note(part, edit, begin, typing && !this.#host.midBatch()) })
    }
    part.journal = followers().length > 0 ? part.journal ?? { note } : undefined
  }
}
