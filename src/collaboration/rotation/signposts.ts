import { toError } from '../../errors.ts'
import { covers } from '../../log/version.ts'
import { fetchRemainder } from '../../sync/fetch-remainder.ts'
import { PEER_WAIT_MS } from '../../sync/replica.ts'
import { Signpost } from '../../sync/signpost.ts'
import { waitUntil } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { Salvage } from './salvage.ts'
import type { Epoch } from './lineage.ts'
import type { Succession } from './succession.ts'
import type { PinnerLimitError } from '../../errors.ts'
import type { Closing } from '../../log/closing.ts'
import type { Frontier } from '../../log/version.ts'

/** Members look for rivals of this many of the latest rotations. Pinners know of all. */
const RECENT_ROTATIONS = 8
const RETRY_MS = 10_000

/** Keeps a signpost at each closed log of a document, and fetches from pinners what kept writers left in those logs. */
export class Signposts {
  readonly #succession: Succession
  readonly #changed: () => void
  readonly #posts = new Map<Epoch, Signpost>()
  readonly #fetched = new WeakSet<Frontier>()
  readonly #running = new AbortController()
  readonly #look: Timer
  #fetching = false

  constructor (succession: Succession, changed: () => void, report: (error: Error) => void) {
    this.#succession = succession
    this.#changed = changed
    this.#look = new Timer(succession.init.clock, () => { this.#salvageNext().catch((error: unknown) => { report(toError(error)) }) })
    succession.on('synced', () => { this.#lookSoon() })
  }

  /** `changed` is an epoch whose closing may have been replaced. */
  update (changed?: Epoch): void {
    const { lineage, init: { network, clock } } = this.#succession
    if (changed !== undefined) {
      this.#posts.get(changed)?.closingChanged()
    }
    for (const epoch of lineage.epochs.filter(epoch => epoch.closing !== undefined && !this.#posts.has(epoch))) {
      this.#posts.set(epoch, new Signpost({
        network,
        clock,
        verifier: epoch.keyring.verifier,
        proof: epoch.keyring.proveMembership(network.peerId),
        closing: () => epoch.closing as Closing,
        isRecent: () => lineage.line.slice(-RECENT_ROTATIONS - 1).includes(epoch),
        heard: closing => { this.#succession.hear(epoch, closing) },
        changed: () => {
          this.#lookSoon()
          this.#changed()
        }
      }))
    }
  }

  /** Whether a pinner has every closing, so that old links lead on from there. */
  areOn (pinner: string): boolean {
    return [...this.#posts.values()].every(post => post.pinners.hasAnswered(pinner))
  }

  refusalBy (pinner: string): PinnerLimitError | undefined {
    return [...this.#posts.values()].map(post => post.pinners.refusalBy(pinner)).find(error => error !== undefined)
  }

  /** Resolves when the connected pinners have every closing, or at the time limit. */
  async handOver (): Promise<void> {
    await waitUntil(this.#succession.init.clock, PEER_WAIT_MS, () => [...this.#posts.values()].every(post => post.pinners.allAnswered))
  }

  stop (): void {
    this.#running.abort()
    this.#look.stop()
    this.#posts.forEach(post => { post.stop() })
  }

  // The writers themselves are mostly there to bring their edits over, so they are given a while.
  #lookSoon (): void {
    const { clock, settings } = this.#succession.init
    if (this.#posts.size > 0) {
      this.#look.start(settings.receiveTimeoutMS * clock.random())
    }
  }

  async #salvageNext (): Promise<void> {
    const succession = this.#succession
    const { session, lineage, document, init: { network, clock } } = succession
    const isAble = (): boolean => succession.isSettled && succession.session === session && document.canSnapshot
    const candidates = [...this.#posts].flatMap(([epoch, post]) => [...post.pinners.frontiers].map(([peer, frontier]) => ({ epoch, post, peer, frontier })))
      .filter(({ frontier }) => !this.#fetched.has(frontier) && !covers(session.log.version, frontier))
    // At random, so that one that never answers does not stand in the way of the others.
    const due = candidates.at(Math.floor(clock.random() * candidates.length))
    const { roster } = lineage.tip
    if (due === undefined || roster === undefined || this.#fetching || !isAble() || !session.replica.synced) {
      return
    }
    const { keyring } = due.epoch
    const salvage = new Salvage(keyring, roster, session.log)
    const init = { verifier: keyring.verifier, proof: keyring.proveMembership(network.peerId), clock, log: salvage.log, signal: this.#running.signal }
    this.#fetching = true
    const isDone = await due.post.pinners.open(due.peer).then(async channel => fetchRemainder(channel, init), () => false)
    this.#fetching = false
    this.#look.start(isDone ? 0 : RETRY_MS)
    if (isDone && isAble()) {
      this.#fetched.add(due.frontier)
      session.takeIn(keyring, salvage.parts)
    }
  }
}
