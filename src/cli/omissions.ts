import { DamagedStoreError, UnavailableError } from '../index.ts'
import { warningsOf } from './explain.ts'
import type { Arguments } from './arguments.ts'

/** Notices, among the errors that a command outlives, those that leave its result short. */
export class Omissions {
  found = false

  readonly note = (error: Error): void => {
    this.found ||= error instanceof DamagedStoreError || error instanceof UnavailableError
  }

  /** A listener for a member's errors. Damage counts only offline, because a sync brings what it cost. */
  warningsOf (args: Arguments, isOffline: boolean): (error: Error) => void {
    const warn = warningsOf(args)
    return error => {
      isOffline && this.note(error)
      warn(error)
    }
  }
}
