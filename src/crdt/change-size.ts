import { ChangeTooLargeError } from '../errors.ts'

/** The most that one mutator call may add to a delta. A larger change throws `ChangeTooLargeError`. */
export const MAX_CHANGE_BYTES = 16 * 1024 * 1024

/** Refuses a change that is known to take `bytes` or more, if that is too many to send. */
export function checkChangeSize (bytes: number): void {
  if (bytes > MAX_CHANGE_BYTES) {
    throw new ChangeTooLargeError(`The change takes at least ${bytes} bytes, and one call may add at most ${MAX_CHANGE_BYTES}. Make it in several calls`)
  }
}
