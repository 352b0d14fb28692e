import { covers } from '../../log/version.ts'
import type { Log } from '../../log/log.ts'
import type { Version } from '../../log/version.ts'
import type { MessageOf } from '../links/messages.ts'

const MAX_REMEMBERED = 16

/**
 * Members in a room do not acknowledge each other's records, because every keystroke would then cost the hub a message
 * from each. A member whose app wants to know asks for receipts. A request has a frontier, and an answer has none.
 */
export class Receipts {
  readonly #log: Log
  readonly #send: (message: MessageOf<'receipt'>) => void
  /** By number, this replica's version at each of its latest requests. */
  readonly #asked = new Map<number, Version>()
  /** By peer, its latest request, until the log covers that. */
  readonly #owed = new Map<string, MessageOf<'receipt'>>()
  #number = 0

  constructor (log: Log, send: (message: MessageOf<'receipt'>) => void) {
    this.#log = log
    this.#send = send
  }

  /** Asks everyone in the room to say when they have all that the log has now. */
  ask (): void {
    const { version, frontier } = this.#log
    if (frontier.size > 0) {
      this.#asked.set(++this.#number, new Map(version))
      this.#asked.delete(this.#number - MAX_REMEMBERED)
      this.#send({ type: 'receipt', peer: '', number: this.#number, frontier })
    }
  }

  /** For an answer, returns the version that its sender has. */
  heard (message: MessageOf<'receipt'>): Version | undefined {
    if (message.frontier.size === 0) {
      return this.#asked.get(message.number)
    }
    this.#owed.set(message.peer, message)
    this.answer()
  }

  /** To be called when the log has gained something. */
  answer (): void {
    for (const [peer, { number, frontier }] of this.#owed) {
      if (covers(this.#log.version, frontier)) {
        this.#owed.delete(peer)
        this.#send({ type: 'receipt', peer, number, frontier: new Map() })
      }
    }
  }

  forget (peer: string): void {
    this.#owed.delete(peer)
  }
}
