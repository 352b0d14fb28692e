import { REPLICA_ID_BYTES } from '../crdt/crdt.ts'
import { InvalidRecordError, toError, UnsupportedFormatError } from '../errors.ts'
import { MAX_RECORD_BYTES, openRecord, sealRecord } from '../log/record.ts'
import { openSnapshot, refuseOnError, sealSnapshot } from '../log/snapshot.ts'
import { seqOf } from '../log/version.ts'
import { Part } from './part.ts'
import { decodePayload, encodePayload } from './payload.ts'
import type { PartContext } from './part.ts'
import type { Payload, Piece } from './payload.ts'
import type { Keyring, Writer } from '../keys/keyring.ts'
import type { Log, LogContent } from '../log/log.ts'
import type { LogRecord } from '../log/record.ts'
import type { Snapshot } from '../log/snapshot.ts'

/** A reader never writes, so its CRDTs need an id that merely is not a writer's. */
const READER_ID = '00'.repeat(REPLICA_ID_BYTES)

export type DocumentHost = Omit<PartContext, 'replicaId'>

/**
 * The plaintext side of a log: the root and all subs, open or not. It holds exactly the log's version,
 * plus the local changes that have not been sealed yet.
 */
export class Document implements LogContent {
  readonly #keyring: Keyring
  readonly #writer: Writer | undefined
  readonly #context: PartContext
  /** By path, then by type. */
  readonly #parts = new Map<string, Map<string, Part>>()
  readonly #deltaCounts = new WeakMap<LogRecord, number>()
  readonly #unsealed = new Set<Part>()
  #unsealedDeltas = 0
  #unsealedBytes = 0
  #received = new Set<Part>()
  #applying = false
  #hasNewerContent = false

  constructor (keyring: Keyring, writer: Writer | undefined, host: DocumentHost) {
    this.#keyring = keyring
    this.#writer = writer
    this.#context = { ...host, replicaId: writer?.id ?? READER_ID }
  }

  /** False too once a newer release has written something that a snapshot from here would drop. */
  get canSnapshot (): boolean {
    return this.#writer !== undefined && !this.#hasNewerContent
  }

  /** True in the middle of a record or snapshot. A plug-in's own observers can run app code then. */
  get applying (): boolean {
    return this.#applying
  }

  get hasUnsealed (): boolean {
    return this.#unsealedDeltas > 0
  }

  get unsealedBytes (): number {
    return this.#unsealedBytes
  }

  part (path: readonly string[], type: string): Part {
    const key = JSON.stringify(path)
    const types = this.#parts.get(key) ?? new Map<string, Part>()
    const part = types.get(type) ?? new Part(path, type, this.#context)
    this.#parts.set(key, types.set(type, part))
    return part
  }

  /** The types that have been written at a path. Only a mistake makes it more than one. */
  typesAt (path: readonly string[]): string[] {
    return [...this.#parts.get(JSON.stringify(path))?.values() ?? []].filter(part => part.written).map(part => part.type)
  }

  deltaCount (record: LogRecord): number {
    return this.#deltaCounts.get(record) ?? 1
  }

  /** To be called after each mutator call that changed something. */
  changed (part: Part, addedBytes: number): void {
    part.written = true
    this.#unsealed.add(part)
    this.#unsealedDeltas++
    this.#unsealedBytes += addedBytes
  }

  /** The parts that remote changes have touched since the last call. */
  takeReceived (): Set<Part> {
    const received = this.#received
    this.#received = new Set()
    return received
  }

  /** The unsealed changes as a record, if there are any. The caller adds it to `log` before it yields. */
  seal (log: Log): LogRecord | undefined {
    const writer = this.#writer
    if (writer === undefined || this.#unsealedDeltas === 0) {
      return undefined
    }
    const payload = { deltaCount: this.#unsealedDeltas, pieces: [...this.#unsealed].flatMap(part => part.takeDelta()) }
    this.#unsealed.clear()
    this.#unsealedDeltas = this.#unsealedBytes = 0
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
    const pieces = [...this.#parts.values()].flatMap(types => [...types.values()]).flatMap(part => part.encodeState())
    return sealSnapshot(this.#writer, log.version, log.frontier, encodePayload({ deltaCount: 0, pieces }))
  }

  applyRecord (record: LogRecord): void {
    if (record.writer === this.#writer?.id) {
      return
    }
    try {
      const { deltaCount, pieces } = this.#decode(openRecord(record, this.#keyring), MAX_RECORD_BYTES)
      const source = new Map([[record.writer, record.seq]])
      this.#deltaCounts.set(record, deltaCount)
      this.#applyByPart(pieces, (part, own) => own.filter(piece => part.apply(piece, source)).length > 0)
    } catch (cause) {
      const message = `Record ${record.seq} of writer ${record.writer} could not be opened. ${toError(cause).message}`
      this.#context.report(new InvalidRecordError(message, { cause }), [])
    }
  }

  joinSnapshot (snapshot: Snapshot, hasNews: boolean): void {
    refuseOnError(() => {
      const { pieces } = this.#decode(openSnapshot(snapshot, this.#keyring))
      this.#applyByPart(pieces, (part, own) => part.join(own, snapshot, hasNews))
    })
  }

  #decode (plaintext: Uint8Array, maxBytes?: number): Payload {
    try {
      return decodePayload(plaintext, maxBytes)
    } catch (error) {
      this.#hasNewerContent ||= error instanceof UnsupportedFormatError
      throw error
    }
  }

  // Custom types come last, and parents before subs, because a plug-in's observers see the state as it is then.
  #applyByPart (pieces: readonly Piece[], apply: (part: Part, pieces: Piece[]) => boolean): void {
    const byPart = new Map<Part, Piece[]>()
    for (const piece of pieces) {
      const part = this.part(piece.path, piece.type)
      const own = byPart.get(part) ?? []
      byPart.set(part, own)
      own.push(piece)
    }
    this.#applying = true
    try {
      for (const [part, own] of [...byPart].sort(([a], [b]) => Number(b.builtIn) - Number(a.builtIn) || a.path.length - b.path.length)) {
        if (apply(part, own)) {
          this.#received.add(part)
        }
      }
    } finally {
      this.#applying = false
    }
  }
}
