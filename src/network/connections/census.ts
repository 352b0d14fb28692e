import type { Libp2p } from '@libp2p/interface'

const REMEMBER_MS = 10 * 60 * 1000
const MAX_REMEMBERED = 100_000

/** Who runs this app: the connected peers, and those heard from in the last ten minutes. */
export class Census {
  readonly #changed: (peer: string, connected: boolean) => void
  readonly #connected = new Set<string>()
  /** In order of when each was last heard. */
  readonly #heard = new Map<string, number>()

  constructor (libp2p: Libp2p, changed: (peer: string, connected: boolean) => void, signal: AbortSignal) {
    this.#changed = changed
    libp2p.addEventListener('peer:disconnect', ({ detail }) => { this.#disconnected(detail.toString()) }, { signal })
    signal.addEventListener('abort', () => { this.#connected.forEach(peer => { this.#disconnected(peer) }) })
  }

  get peers (): string[] {
    this.#forgetOld()
    return [...this.#connected, ...this.#heard.keys()]
  }

  connected (peer: string): void {
    if (!this.#connected.has(peer)) {
      this.#connected.add(peer)
      this.#changed(peer, true)
    }
  }

  heard (peer: string): void {
    this.#heard.delete(peer)
    this.#heard.set(peer, Date.now())
    this.#forgetOld()
  }

  // A peer that is still running will be heard again, or is among a collaboration's members.
  #disconnected (peer: string): void {
    this.#heard.delete(peer)
    if (this.#connected.delete(peer)) {
      this.#changed(peer, false)
    }
  }

  #forgetOld (): void {
    for (const [peer, heardAt] of this.#heard) {
      if (Date.now() - heardAt < REMEMBER_MS && this.#heard.size <= MAX_REMEMBERED) {
        return
      }
      this.#heard.delete(peer)
    }
  }
}
