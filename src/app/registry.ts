import { Turns } from '../time/turns.ts'
import type { Engine } from '../collaboration/engine.ts'

/** The collaborations of one run of an app. Requests for one name take turns, so no document is open twice. */
export class Registry {
  readonly turns = new Turns()
  /** By name, those that have opened and not stopped. */
  readonly #running = new Map<string, Set<Engine>>()

  get running (): Engine[] {
    return [...this.#running.values()].flatMap(engines => [...engines])
  }

  /** The collaboration that is under any of the ids, or has been. */
  find (name: string, ids: readonly string[], except?: Engine): Engine | undefined {
    return [...this.#running.get(name) ?? []].find(engine => engine !== except && engine.init.epochs.ids.some(id => ids.includes(id)))
  }

  /** Keeps the engine until it stops. */
  add (engine: Engine): void {
    const { name } = engine.root
    const engines = this.#running.get(name) ?? new Set()
    this.#running.set(name, engines.add(engine))
    engine.hooks.on('stopped', () => engines.delete(engine) && engines.size === 0 && this.#running.delete(name))
  }

  /** Resolves to the errors of those whose last save failed. */
  async stopAll (): Promise<unknown[]> {
    const results = await Promise.allSettled(this.running.map(async engine => engine.stop()))
    return results.flatMap(result => result.status === 'rejected' ? [result.reason] : [])
  }
}
