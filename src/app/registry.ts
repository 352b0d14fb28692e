import type { OpenCollaboration } from '../collaboration/collaboration.ts'

/** The collaborations of one run of an app, by id. Requests for one id take turns, so it is never open twice. */
export class Registry {
  readonly #latest = new Map<string, Promise<OpenCollaboration>>()

  /** Those that have opened and not stopped. */
  readonly running = new Set<OpenCollaboration>()

  /** Waits for `ready`, then gives the collaboration that is open under `id`, or one made by `create`. */
  async open<Ready> (
    id: string,
    ready: Promise<Ready>,
    create: (ready: Ready, stopped: () => void) => Promise<OpenCollaboration>
  ): Promise<OpenCollaboration> {
    const earlier = this.#latest.get(id)?.catch(() => undefined)
    const opening = Promise.all([ready, earlier]).then(async ([context, existing]) => {
      if (existing?.stopping === false) {
        return existing
      }
      await existing?.stop().catch(() => {})
      const created: OpenCollaboration = await create(context, () => {
        this.running.delete(created)
        void this.#forgetIfEnded(id)
      })
      this.running.add(created)
      return created
    })
    this.#latest.set(id, opening)
    opening.catch(async () => this.#forgetIfEnded(id))
    return opening
  }

  /** Resolves to the errors of those whose last save failed. */
  async stopAll (): Promise<unknown[]> {
    const results = await Promise.allSettled([...this.#latest.values()].map(async opening => (await opening.catch(() => undefined))?.stop()))
    return results.flatMap(result => result.status === 'rejected' ? [result.reason] : [])
  }

  async #forgetIfEnded (id: string): Promise<void> {
    const latest = this.#latest.get(id)
    const collaboration = await latest?.catch(() => undefined)
    await (collaboration?.stopping === true ? collaboration.stop().catch(() => {}) : undefined)
    if (collaboration?.stopping !== false && this.#latest.get(id) === latest) {
      this.#latest.delete(id)
    }
  }
}
