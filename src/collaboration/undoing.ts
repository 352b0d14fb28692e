import type { EventQueue } from './event-queue.ts'
import type { Part } from './part.ts'
import type { Clock } from '../time/clock.ts'

export interface UndoOptions {}

export interface UndoManager {}

export interface UndoHost {
  readonly clock: Clock
  readonly events: EventQueue
  transact<T>(change: () => T): T
}

/** The undo managers of a root and all its subs. */
export class Undoing {
  constructor (_host: UndoHost) {}

  /** A collaboration or sub has been opened on `part`. */
  opened (_part: Part): void {}

  /** The collaboration or sub at `path` has stopped. */
  closed (_path: readonly string[]): void {}

  /** A mutator call, a whole transaction or a batch of remote changes has ended. Events are flushed next. */
  batchEnded (): void {}

  /** Every part has been replaced by a new one, so no step can be undone. `opened` follows for each. */
  reset (): void {}

  /** `checkWritable` throws unless the collaboration at `path` may be changed now. */
  manager (_path: readonly string[], _options: unknown, _checkWritable: () => void): UndoManager {
    return {}
  }
}
