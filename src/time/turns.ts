/** Runs the steps that share a key one after another, in the order asked for. A key costs nothing while it is idle. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>()

  /** The keys with a step that has not ended. */
  get busy (): string[] {
    return [...this.#last.keys()]
  }

  async take<T> (key: string, step: () => Promise<T>): Promise<T> {
    const done = (this.#last.get(key) ?? Promise.resolve()).then(step)
    const turn: Promise<unknown> = done.catch(() => {}).then(() => this.#last.get(key) === turn && this.#last.delete(key))
    this.#last.set(key, turn)
    return done
  }

  /** Resolves when the steps asked for so far have ended, well or not. */
  async ended (): Promise<void> {
    await Promise.all(this.#last.values())
  }
}
