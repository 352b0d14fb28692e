import { ByteReader } from '../encoding/byte-reader.ts'
import { ChangeTooLargeError } from '../errors.ts'
import { partsOf } from '../sync/signal.ts'
import type { Keyring } from '../keys/keyring.ts'
import type { Replica } from '../sync/replica.ts'
import type { Signal, SignalKind } from '../sync/signal.ts'
import type { Clock } from '../time/clock.ts'

export const MAX_MESSAGE_BYTES = 64 * 1024

export function checkMessageSize (what: string, bytes: number): void {
  if (bytes > MAX_MESSAGE_BYTES) {
    throw new ChangeTooLargeError(`${what} takes ${bytes} bytes, and the limit is ${MAX_MESSAGE_BYTES}`)
  }
}

/** The plaintext side of signals. */
export class Airwaves {
  readonly replica: Replica
  readonly clock: Clock
  readonly #keyring: Keyring
  readonly #self: string

  constructor (replica: Replica, keyring: Keyring, clock: Clock, self: string) {
    this.replica = replica
    this.clock = clock
    this.#keyring = keyring
    this.#self = self
  }

  send (kind: SignalKind, plaintext: Uint8Array): void {
    this.replica.signals.send(kind, header => this.#keyring.encryptSignal(this.#self, this.replica.session, plaintext, header))
  }

  /** `hear` throws to refuse what it cannot read. */
  listen (kind: SignalKind, hear: (reader: ByteReader, signal: Signal) => void): void {
    this.replica.on('signal', signal => {
      if (signal.kind === kind) {
        const { header, ciphertext } = partsOf(signal)
        hear(new ByteReader(this.#keyring.decryptSignal(signal.peer, signal.session, ciphertext, header)), signal)
      }
    })
  }
}
