import { Turns } from '../time/turns.ts'
import type { OpenCollaboration } from '../collaboration/collaboration.ts'

/** The collaborations of one run of an app. Requests for one name take turns, so no document is open twice. */
export class Registry {
  readonly turns = new Turns()
  /** By name, those that have opened and not stopped. */
  readonly #running = new Map<string, OpenCollaboration[]>()

  get running (): OpenCollaboration[] {
    return [...this.#running.values()].flat()
  }

  /** The collaboration that is under any of the ids, or has been. */
  find (name: string, ids: readonly string[], except?: OpenCollaboration): OpenCollaboration | undefined {
    return this.#running.get(name)?.find(collaboration => collaboration !== except && ids.some(id => collaboration.isUnder(id)))
  }

  add (collaboration: OpenCollaboration): void {
    this.#running.set(collaboration.name, [...this.#others(collaboration), collaboration])
  }

  remove (collaboration: OpenCollaboration): void {
    const others = this.#others(collaboration)
    if (others.length === 0) {
      this.#running.delete(collaboration.name)
    } else {
      this.#running.set(collaboration.name, others)
    }
  }

  /** Resolves to the errors of those whose last save failed. */
  async stopAll (): Promise<unknown[]> {
    await this.turns.ended()
    const results = await Promise.allSettled(this.running.map(async collaboration => collaboration.stop()))
    return results.flatMap(result => result.status === 'rejected' ? [result.reason] : [])
  }

  #others (collaboration: OpenCollaboration): OpenCollaboration[] {
    return this.#running.get(collaboration.name)?.filter(other => other !== collaboration) ?? []
  }
}
