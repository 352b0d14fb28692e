import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Collaboration } from '../../index.ts'

/** Tells when a change has got somewhere. It must be made before the collaboration has any link. */
export class Delivery {
  readonly #root: Collaboration
  /** The members to which a transfer has begun and has not ended. */
  readonly #awaited = new Set<string>()

  constructor (root: Collaboration) {
    this.#root = root
    root.replication
      .on('replicating', peer => this.#awaited.add(peer))
      .on('replicated', peer => this.#awaited.delete(peer))
  }

  /** To be called in the same turn as the mutator. Without `pinners`, a member will do if no pinner is there. */
  async wait (pinners: number | undefined, signal: AbortSignal): Promise<void> {
    const { replication } = this.#root
    const needsPinner = (): boolean => pinners !== undefined || replication.pinnerPeers().size > 0
    // This also pushes the change to the members at once.
    const pinned = replication.whenPinned({ count: pinners, signal })
    await (needsPinner() ? pinned : Promise.race([pinned, this.#onMember()]))
    // A pinner may have joined meanwhile.
    if (needsPinner()) {
      await pinned
    }
  }

  async #onMember (): Promise<void> {
    const root = this.#root
    const hadMember = root.peers().size > 1
    return new Promise(resolve => {
      // The end of a transfer that began before the change is followed, in the same turn, by the start of another.
      root.replication.on('replicated', peer => { void nextTurn().then(() => { this.#awaited.has(peer) || resolve() }) })
      // A call that changed nothing starts no transfer.
      void nextTurn().then(() => { hadMember && this.#awaited.size === 0 && resolve() })
    })
  }
}
