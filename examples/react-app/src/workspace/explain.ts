import { RotationLostError } from 'peer-base'

/** An error, in words for the person at the screen. */
export function explain (error: unknown): string {
  if (error instanceof RotationLostError) {
    return 'Access was changed from elsewhere at the same time, and that change stands instead of yours. Check the people under Share, and copy the links again.'
  }
  return error instanceof Error || error instanceof ErrorEvent ? error.message : String(error)
}
