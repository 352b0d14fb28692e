import { InvalidDataError, PinnerLimitError } from '../errors.ts'
import { checkClosing } from '../log/closing.ts'
import { backoff } from '../time/clock.ts'
import { Timer } from '../time/timer.ts'
import { HANDSHAKE_TIMEOUT_MS } from './link.ts'
import { decodeMessage, encodeMessage } from './messages.ts'
import { encodePinnerIntroduction } from './pinner-introduction.ts'
import type { Channel } from './network.ts'
import type { Verifier } from '../keys/verifier.ts'
import type { Closing } from '../log/closing.ts'
import type { Frontier } from '../log/version.ts'
import type { Clock } from '../time/clock.ts'

const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 60_000

export interface PinnerNoticesInit {
  readonly verifier: Verifier
  /** The member key's signature of this peer's id. */
  readonly proof: Uint8Array
  readonly clock: Clock
  open(peer: string): Promise<Channel>
  /** The closing that stands, as far as this replica knows. */
  closing(): Closing
  /** A closing that the owner signed, which may be a rival of that one. */
  heard(closing: Closing): void
  /** A pinner has answered. */
  changed(): void
}

interface Pinner {
  readonly retry: Timer
  failures: number
  /** The exchange under way. */
  channel?: Channel
  /** How far its copy of the closed log reaches. Set once it has the closing on disk. */
  frontier?: Frontier
  /** Set while it does not hold this log, and has no room to start. */
  refusal?: PinnerLimitError
}

/** Gives a log's closing to each pinner, once a connection, and hears which closing that pinner has. */
export class PinnerNotices {
  readonly #init: PinnerNoticesInit
  readonly #pinners = new Map<string, Pinner>()

  constructor (init: PinnerNoticesInit) {
    this.#init = init
  }

  /** For each pinner that has answered, how far its copy of the closed log reaches. */
  get frontiers (): Map<string, Frontier> {
    return new Map([...this.#pinners].flatMap(([peer, { frontier }]) => frontier === undefined ? [] : [[peer, frontier]]))
  }

  get allAnswered (): boolean {
    return [...this.#pinners.values()].every(({ frontier, refusal }) => (frontier ?? refusal) !== undefined)
  }

  refusalBy (peer: string): PinnerLimitError | undefined {
    return this.#pinners.get(peer)?.refusal
  }

  hasAnswered (peer: string): boolean {
    return this.#pinners.get(peer)?.frontier !== undefined
  }

  async open (peer: string): Promise<Channel> {
    return this.#init.open(peer)
  }

  setConnected (peers: readonly string[]): void {
    [...this.#pinners.keys()].filter(peer => !peers.includes(peer)).forEach(peer => { this.#forget(peer) })
    peers.filter(peer => !this.#pinners.has(peer)).forEach(peer => { this.#start(peer) })
  }

  /** A pinner has said that something about the log is new. */
  woken (peer: string): void {
    if (this.hasAnswered(peer)) {
      this.#start(peer, this.#pinners.get(peer)?.frontier)
    }
  }

  tellAll (): void {
    [...this.#pinners.keys()].forEach(peer => { this.#start(peer) })
  }

  stop (): void {
    this.setConnected([])
  }

  #forget (peer: string): void {
    this.#pinners.get(peer)?.retry.stop()
    this.#pinners.get(peer)?.channel?.close()
    this.#pinners.delete(peer)
  }

  #start (peer: string, frontier?: Frontier): void {
    const pinner: Pinner = { retry: new Timer(this.#init.clock, () => { void this.#tell(peer, pinner) }), failures: 0, frontier }
    this.#forget(peer)
    this.#pinners.set(peer, pinner)
    pinner.retry.start(0)
  }

  async #tell (peer: string, pinner: Pinner): Promise<void> {
    const { verifier, proof, clock } = this.#init
    const isCurrent = (): boolean => this.#pinners.get(peer) === pinner
    const failed = (): void => {
      pinner.channel?.close()
      pinner.retry.restart(backoff(clock, ++pinner.failures, FIRST_RETRY_MS, LAST_RETRY_MS))
    }
    pinner.channel?.close()
    const channel = pinner.channel = await this.#init.open(peer).catch(() => undefined)
    if (channel === undefined || !isCurrent()) {
      failed()
      return
    }
    pinner.retry.restart(HANDSHAKE_TIMEOUT_MS)
    channel.listen({
      received: async bytes => {
        await this.#read(peer, pinner, bytes).then(closing => {
          channel.close()
          if (isCurrent()) {
            if (closing !== undefined) {
              this.#init.heard(closing)
            }
            this.#init.changed()
          }
        }, failed)
      },
      drained: () => {},
      closed: failed
    })
    channel.send(encodeMessage({ type: 'notice', introduction: encodePinnerIntroduction({ descriptor: verifier.descriptor, proof }), closing: this.#init.closing().bytes }))
  }

  async #read (peer: string, pinner: Pinner, bytes: Uint8Array): Promise<Closing | undefined> {
    const answer = decodeMessage(bytes)
    if (answer.type === 'limit') {
      pinner.refusal = new PinnerLimitError(peer, answer.name, answer.value)
      pinner.retry.restart(LAST_RETRY_MS)
      return undefined
    }
    if (answer.type !== 'closed') {
      throw new InvalidDataError(`A ${answer.type} message is no answer to a notice`)
    }
    const closing = await checkClosing(answer.closing, this.#init.verifier)
    pinner.retry.stop()
    pinner.frontier = answer.frontier
    pinner.refusal = undefined
    return closing
  }
}
