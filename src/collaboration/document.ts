import { REPLICA_ID_BYTES } from '../crdt/crdt.ts'
import { InvalidRecordError, toError, UnsupportedFormatError } from '../errors.ts'
import { openRecord, sealRecord } from '../log/record.ts'
import { openSnapshot, refuseOnError, sealSnapshot } from '../log/snapshot.ts'
import { seqOf } from '../log/version.ts'
import { Part } from './part.ts'
import { decodePayload, encodePayload } from './payload.ts'
import type { Payload, Piece } from './payload.ts'
import type { Keyring, Writer } from '../keys/keyring.ts'
import type { Log, LogContent } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'

/** A reader never writes, so its CRDTs need an id that merely is not a writer's. */
const READER_ID = '00'.repeat(REPLICA_ID_BYTES)

/**
 * The plaintext side of a log. It holds exactly the log's version, plus the local changes that have
 * not been sealed yet.
 */
export class Document implements LogContent {
  readonly #keyring: Keyring
  readonly #writer: Writer | undefined
  readonly #report: (error: Error) => void
  readonly #parts = new Map<string, Part>()
  readonly #deltaCounts = new WeakMap<LogRecord, number>()
  #unsealedDeltas = 0
  #hasNewerContent = false

  constructor (keyring: Keyring, writer: Writer | undefined, report: (error: Error) => void) {
    this.#keyring = keyring
    this.#writer = writer
    this.#report = report
  }

  /** False too once a newer release has written something that a snapshot from here would drop. */
  get canSnapshot (): boolean {
    return this.#writer !== undefined && !this.#hasNewerContent
  }

  part (path: readonly string[], type: string): Part {
    const key = JSON.stringify([type, ...path])
    const part = this.#parts.get(key) ?? new Part(path, type, this.#writer?.id ?? READER_ID)
    this.#parts.set(key, part)
    return part
  }

  /** The other types that have been written at this part's path. */
  rivalTypes (part: Part): string[] {
    const path = JSON.stringify(part.path)
    return [...this.#parts.values()]
      .filter(other => other !== part && other.written && JSON.stringify(other.path) === path)
      .map(other => other.type)
  }

  deltaCount (record: LogRecord): number {
    return this.#deltaCounts.get(record) ?? 1
  }

  /** To be called after each mutator call that changed something. */
  changed (part: Part): void {
    part.written = true
    this.#unsealedDeltas++
  }

  /** The unsealed changes as a record, if there are any. The caller adds it to `log` before it yields. */
  seal (log: Log): LogRecord | undefined {
    const writer = this.#writer
    if (writer === undefined || this.#unsealedDeltas === 0) {
      return undefined
    }
    const payload = { deltaCount: this.#unsealedDeltas, pieces: [...this.#parts.values()].flatMap(part => part.takeDelta()) }
    this.#unsealedDeltas = 0
    const frontier = new Map(log.frontier)
    frontier.delete(writer.id)
    const record = sealRecord(writer, seqOf(log.version, writer.id) + 1, frontier, encodePayload(payload))
    this.#deltaCounts.set(record, payload.deltaCount)
    return record
  }

  /** Only with nothing unsealed: a snapshot must not hold more than its version says. */
  snapshot (log: Log): Snapshot | undefined {
    if (this.#writer === undefined) {
      return undefined
    }
    const pieces = [...this.#parts.values()].flatMap(part => part.encodeState())
    return sealSnapshot(this.#writer, log.version, log.frontier, encodePayload({ deltaCount: 0, pieces }))
  }

  applyRecord (record: LogRecord): void {
    if (record.writer === this.#writer?.id) {
      return
    }
    try {
      const { deltaCount, pieces } = this.#decode(openRecord(record, this.#keyring))
      this.#deltaCounts.set(record, deltaCount)
      pieces.forEach(piece => { this.#applyOrReport(piece) })
    } catch (cause) {
      this.#report(new InvalidRecordError(`Record ${record.seq} of writer ${record.writer} could not be opened. ${toError(cause).message}`, { cause }))
    }
  }

  joinSnapshot (snapshot: Snapshot, hasNews: boolean): void {
    refuseOnError(() => {
      const { pieces } = this.#decode(openSnapshot(snapshot, this.#keyring))
      for (const piece of hasNews ? pieces : []) {
        if (piece.kind === 'state') {
          this.part(piece.path, piece.type).apply(piece)
        } else {
          this.#applyOrReport(piece)
        }
      }
    })
  }

  #decode (plaintext: Uint8Array): Payload {
    try {
      return decodePayload(plaintext)
    } catch (error) {
      this.#hasNewerContent ||= error instanceof UnsupportedFormatError
      throw error
    }
  }

  #applyOrReport (piece: Piece): void {
    try {
      this.part(piece.path, piece.type).apply(piece)
    } catch (cause) {
      this.#report(new InvalidRecordError(`A change to the ${piece.type} could not be applied. ${toError(cause).message}`, { cause }))
    }
  }
}
