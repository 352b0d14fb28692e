import { successorOf } from '../../log/closing.ts'
import { covers } from '../../log/version.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Closing } from '../../log/closing.ts'
import type { BlobId } from '../../log/holds.ts'
import type { Frontier, Version } from '../../log/version.ts'

const MAX_REMEMBERED = 4096

/** A closed log, as the pinner has it stored. */
export interface Predecessor {
  readonly verifier: Verifier
  readonly frontier: Frontier
  /** Of its records and snapshots. */
  bytes: number
  /** Those that it has whole. */
  readonly blobs: ReadonlySet<BlobId>
}

/**
 * Which closed logs lead to which log. A new log may use the room of the closed logs that it covers, or a pinner
 * that is over half full would take a closing and turn the document away. Nothing here is stored, because members
 * bring each closing again when they connect.
 */
export class Predecessors {
  readonly #bySuccessor = new Map<string, Predecessor>()

  add (closing: Closing, predecessor: Predecessor): void {
    const { id } = successorOf(closing, predecessor.verifier)
    this.#bySuccessor.delete(id)
    this.#bySuccessor.set(id, predecessor)
    if (this.#bySuccessor.size > MAX_REMEMBERED) {
      this.#bySuccessor.delete(this.#bySuccessor.keys().next().value ?? '')
    }
  }

  /** The logs before `id` that `version` has all of, or without a version every one. */
  of (id: string, version?: Version): Predecessor[] {
    const ids = new Set([id])
    const found: Predecessor[] = []
    // The loop also visits the ids that it adds.
    for (const successor of ids) {
      const earlier = this.#bySuccessor.get(successor)
      if (earlier !== undefined && !ids.has(earlier.verifier.id)) {
        ids.add(earlier.verifier.id)
        found.push(earlier)
      }
    }
    return found.filter(({ frontier }) => version === undefined || covers(version, frontier))
  }

  forget (id: string): void {
    this.#bySuccessor.forEach(({ verifier }, successor) => verifier.id === id && this.#bySuccessor.delete(successor))
  }
}
