import { equalBytes } from '../../encoding/bytes.ts'
import { InvalidDataError } from '../../errors.ts'
import { differencesFrom, MAX_UNSUMMARISED_WRITERS, summarise, withDifferences } from './version-summary.ts'
import type { Message } from './messages.ts'
import type { Wire } from './wire.ts'
import type { Log } from '../../log/log.ts'
import type { Version } from '../../log/version.ts'

/** The step in which the two ends of a new link learn each other's version. Each method returns the peer's, once it is known. */
export class Comparison {
  /** The digest for this end's hello. */
  readonly digest: Uint8Array
  /** This end's version, as the peer comes to know it. */
  shown: Version
  readonly #log: Log
  readonly #wire: Wire
  #owesVersion = false

  constructor (log: Log, wire: Wire) {
    this.digest = log.digest
    this.shown = new Map(log.version)
    this.#log = log
    this.#wire = wire
  }

  /** `digest` is from the peer's hello. */
  start (digest: Uint8Array): Version | undefined {
    if (equalBytes(digest, this.digest)) {
      return this.shown
    }
    this.shown = new Map(this.#log.version)
    this.#owesVersion = this.#wire.version > 1 && this.shown.size > MAX_UNSUMMARISED_WRITERS
    this.#wire.send(this.#owesVersion ? { type: 'summary', hashes: summarise(this.shown) } : { type: 'version', version: this.shown })
  }

  receive (message: Message): Version | undefined {
    const owesVersion = this.#owesVersion
    this.#owesVersion = false
    if (message.type === 'summary') {
      if (owesVersion) {
        this.#wire.send({ type: 'differences', ...differencesFrom(message.hashes, this.shown) })
      }
      return undefined
    }
    if (message.type !== 'version' && (message.type !== 'differences' || owesVersion)) {
      throw new InvalidDataError(`A ${message.type} message came before the peer's version`)
    }
    if (owesVersion) {
      this.#wire.send({ type: 'version', version: this.shown })
    }
    return message.type === 'version' ? message.version : withDifferences(this.shown, message)
  }
}
