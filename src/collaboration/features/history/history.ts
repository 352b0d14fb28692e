import { REPLICA_ID_BYTES } from '../../../crdt/crdt.ts'
import { ByteReader } from '../../../encoding/byte-reader.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { concatBytes } from '../../../encoding/bytes.ts'
import { chunksOf } from '../../../encoding/streams.ts'
import { attempt, InvalidArgumentError, InvalidDataError, quote } from '../../../errors.ts'
import { SECRET_BYTES } from '../../../keys/primitives.ts'
import { parseBlobId, rootIdOf } from '../../../log/blob.ts'
import { Part } from '../../document/part.ts'
import { decodePayload, encodePayload, MAX_PAYLOAD_BYTES } from '../../document/payload.ts'
import { pathKey } from '../../path-key.ts'
import { checkOptions } from '../../unknown-options.ts'
import { notHeld, TRANSFER_OPTIONS } from '../blobs/blobs.ts'
import type { BlobId } from '../../../log/holds.ts'
import type { Piece } from '../../document/piece.ts'
import type { Feature, FeatureHost } from '../../feature.ts'
import type { Blobs, TransferOptions } from '../blobs/blobs.ts'

const FORMAT = 1
const MAX_LABEL_LENGTH = 1024

/** The state of a document at one moment. */
export interface Checkpoint {
  readonly cid: string
  readonly label: string
  /** The id of the identity that made it. Undefined where a snapshot did not say. */
  readonly author: string | undefined
  /** In milliseconds since 1970, by its author's clock. */
  readonly time: number
}

interface Note {
  readonly key: Uint8Array
  readonly label: string
  readonly time: number
}

export interface HistoryMembers<Value = unknown> {
  /** Keeps the state of the root and all subs as it is now, until it is removed. */
  checkpoint(label?: string): Promise<Checkpoint>
  /** The checkpoints, oldest first. The identical array until it changes. */
  history(): readonly Checkpoint[]
  /** What `shared.value()` was here at a checkpoint, which is fetched if need be. */
  valueAt(checkpoint: Checkpoint | string, options?: TransferOptions): Promise<Value>
  /** Lets a checkpoint go on every replica and pinner. Resolves to whether it was there. */
  removeCheckpoint(checkpoint: Checkpoint | string): Promise<boolean>
}

export function historyFeature (history: History): Feature<HistoryMembers> {
  return open => ({
    history: () => history.list,
    async checkpoint (label) {
      open.checkWritable()
      return history.add(label)
    },
    async valueAt (checkpoint, options) {
      checkOptions<TransferOptions>(open, options, TRANSFER_OPTIONS)
      open.checkOpen()
      return history.valueAt(checkpoint, open.path, open.type, options)
    },
    async removeCheckpoint (checkpoint) {
      open.checkWritable()
      return history.remove(checkpoint)
    }
  })
}

type HistoryHost = Pick<FeatureHost, 'document' | 'clock' | 'hooks' | 'fire'>

/** Checkpoints are blobs that hold a whole state. The log carries a note for each, with its key and its label. */
export class History {
  readonly #host: HistoryHost
  readonly #blobs: Blobs
  #list: readonly Checkpoint[] = []

  constructor (host: HistoryHost, blobs: Blobs) {
    this.#host = host
    this.#blobs = blobs
    let told = this.list
    const tell = (): void => {
      if (this.list !== told) {
        told = this.list
        host.fire('history changed', () => [told])
      }
    }
    host.hooks.on('holds changed', () => { queueMicrotask(tell) })
  }

  /** Oldest first. The identical array until it changes. */
  get list (): readonly Checkpoint[] {
    const list = [...this.#host.document.notes.keys()].flatMap(blob => this.#describe(blob) ?? []).sort((a, b) => a.time - b.time || (a.cid < b.cid ? -1 : 1))
    if (list.length !== this.#list.length || list.some(({ cid }, index) => cid !== this.#list[index].cid)) {
      this.#list = list
    }
    return this.#list
  }

  has (blob: BlobId): boolean {
    return this.#host.document.notes.has(blob)
  }

  /** The state is taken before this yields. */
  async add (label: unknown = ''): Promise<Checkpoint> {
    if (typeof label !== 'string' || label.length > MAX_LABEL_LENGTH) {
      throw new InvalidArgumentError(`A checkpoint's label must be a string of up to ${MAX_LABEL_LENGTH} characters, not ${quote(label)}`)
    }
    // Later than those here, so that the order holds within a millisecond and against another's wrong clock.
    const time = Math.min(Math.max(Math.floor(this.#host.clock.now()), (this.list.at(-1)?.time ?? -1) + 1), Number.MAX_SAFE_INTEGER)
    const state = encodePayload({ deltaCount: 0, voucher: new Uint8Array(), cards: [], authors: [], notes: [], pieces: this.#host.document.state() })
    const noteFor = (key: Uint8Array): Uint8Array => new ByteWriter().uint(FORMAT).raw(key).string(label).uint(time).finish()
    const { blob } = await this.#blobs.run({}, async transfer => this.#blobs.add(chunksOf(state, 'A checkpoint', transfer.signal), transfer, state.length, noteFor))
    return { cid: rootIdOf(blob).toString(), label, author: this.#host.document.authors.self.identity.id, time }
  }

  async remove (checkpoint: unknown): Promise<boolean> {
    const blob = blobOf(checkpoint)
    return this.has(blob) && this.#blobs.remove(blob)
  }

  /** What the part that `path` and `type` name held. It is a value of its own, which no later change touches. */
  async valueAt (checkpoint: unknown, path: readonly string[], type: string, options: unknown): Promise<unknown> {
    return this.#partOf(await this.#piecesAt(checkpoint, options), path, type).open({}).value()
  }

  /** The root and every sub, as they were. */
  async partsAt (checkpoint: unknown, options: unknown): Promise<Part[]> {
    const pieces = await this.#piecesAt(checkpoint, options)
    return [...new Map(pieces.map(piece => [pathKey([...piece.path, piece.type]), piece])).values()].map(({ path, type }) => this.#partOf(pieces, path, type))
  }

  async #piecesAt (checkpoint: unknown, options: unknown): Promise<readonly Piece[]> {
    const blob = blobOf(checkpoint)
    const note = this.#noteOf(blob)
    if (note === undefined) {
      throw notHeld('checkpoint', blob)
    }
    const chunks: Uint8Array[] = []
    let size = 0
    await this.#blobs.run(options, async transfer => {
      for await (const chunk of this.#blobs.read('checkpoint', blob, note.key, transfer)) {
        chunks.push(chunk)
        if ((size += chunk.length) > MAX_PAYLOAD_BYTES + 1024) {
          throw new InvalidDataError('The checkpoint is larger than any state')
        }
      }
    })
    return decodePayload(concatBytes(chunks)).pieces
  }

  #partOf (pieces: readonly Piece[], path: readonly string[], type: string): Part {
    const errors: Error[] = []
    const part = new Part(path, type, { replicaId: '00'.repeat(REPLICA_ID_BYTES), authorOf: () => undefined, now: () => this.#host.clock.now(), report: error => errors.push(error) })
    for (const piece of pieces.filter(piece => piece.type === type && pathKey(piece.path) === pathKey(path))) {
      const failures = errors.length
      part.apply(piece, new Map())
      // A delta in a checkpoint is one that the author could not apply either, so it was no part of the value.
      if (piece.kind === 'state' && errors.length > failures) {
        throw errors[failures]
      }
    }
    return part
  }

  #describe (blob: BlobId): Checkpoint | undefined {
    const hold = this.#blobs.holds.get(blob)
    const note = this.#noteOf(blob)
    return hold && note && { cid: rootIdOf(blob).toString(), label: note.label, author: this.#host.document.authors.of(hold.writer), time: note.time }
  }

  // A note that a newer release wrote is passed on, and its checkpoint is not listed.
  #noteOf (blob: BlobId): Note | undefined {
    return attempt(() => {
      const reader = new ByteReader(this.#host.document.notes.get(blob) ?? new Uint8Array())
      reader.format('checkpoint', FORMAT)
      return { key: reader.raw(SECRET_BYTES), label: reader.string(3 * MAX_LABEL_LENGTH), time: reader.uint() }
    })
  }
}

function blobOf (checkpoint: unknown): BlobId {
  const blob = parseBlobId(String((checkpoint as Partial<Checkpoint> | undefined)?.cid ?? checkpoint).trim())
  if (blob === undefined) {
    throw new InvalidArgumentError(`Expected a checkpoint or its cid, and got ${quote(checkpoint)}`)
  }
  return blob
}
