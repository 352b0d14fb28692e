import { ByteReader } from '../../../encoding/byte-reader.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { quote, UnavailableError, UnknownTypeError } from '../../../errors.ts'
import { parseBlobId } from '../../../log/blob.ts'
import { OptionReader } from '../../../options.ts'
import { noteEntry } from '../../session/notes.ts'
import type { BlobId } from '../../../log/holds.ts'
import type { Part } from '../../document/part.ts'
import type { FeatureHost } from '../../feature.ts'
import type { Blobs, FetchOptions } from '../blobs/blobs.ts'
import type { History } from '../history/history.ts'

const WEEK_MS = 7 * 24 * 60 * 60 * 1000
const ROOT_CID = /bafyrei[a-z2-7]{52}/g

export interface RemoveUnusedOptions extends FetchOptions {
  /** How long ago an earlier call must have found an attachment unused. Default: seven days. */
  unusedForMS?: number
}

export type UnusedHost = Pick<FeatureHost, 'session' | 'document' | 'synced' | 'origin' | 'notes' | 'clock'>

/**
 * Finds the attachments that no value and no checkpoint refers to. A reference may still be on its way, or come back
 * with an undo, so an attachment is removed only when two calls that are far enough apart have both found it unused.
 */
export class UnusedAttachments {
  readonly #host: UnusedHost
  readonly #blobs: Blobs
  readonly #history: History
  #since: Map<BlobId, number> | undefined

  constructor (host: UnusedHost, blobs: Blobs, history: History) {
    this.#host = host
    this.#blobs = blobs
    this.#history = history
  }

  async remove (options: unknown): Promise<BlobId[]> {
    const { origin, notes, document, clock } = this.#host
    const unusedForMS = new OptionReader(options).number('unusedForMS', WEEK_MS, 'a number of milliseconds from 0 up', value => value >= 0)
    const unused = new Set([...this.#blobs.holds.keys()].filter(blob => !this.#history.has(blob)))
    const checkpoints = new Set(this.#history.list.map(({ cid }) => cid))
    // The loop also visits the checkpoints that come meanwhile.
    for (const checkpoint of unused.size > 0 ? checkpoints : []) {
      spareReferred(await this.#history.partsAt(checkpoint, options), unused)
      this.#history.list.forEach(({ cid }) => checkpoints.add(cid))
    }
    if (!this.#host.synced || !document.canSnapshot) {
      throw new UnavailableError('Only a replica that has synced, and can read the whole document, knows which attachments are unused. Nothing has been removed')
    }
    spareReferred(document.parts, unused)
    const now = Math.floor(clock.now())
    const earlier = this.#since ?? new Map(notes.read(origin, 'unused/', (note, blob) => [blob, new ByteReader(note).uint()]))
    const since = this.#since = new Map([...unused].map(blob => [blob, earlier.get(blob) ?? now]))
    const due = [...unused].filter(blob => now - (since.get(blob) ?? now) >= unusedForMS)
    due.forEach(blob => since.delete(blob))
    const encoded = new Map([...since].map(([blob, time]) => [blob, new ByteWriter().uint(time).finish()]))
    this.#host.session.attach(new Map([...earlier.keys(), ...since.keys()].map(blob => noteEntry(origin, 'unused/', blob, encoded.get(blob)))))
    await this.#blobs.remove(...due)
    return due
  }
}

// Both the value and the encoded state are searched: a type may compress its state, or leave embeds out of its value.
function spareReferred (parts: readonly Part[], unused: Set<BlobId>): void {
  const seen = new Set<unknown>()
  const search = (value: unknown): void => {
    if (typeof value === 'string') {
      value.match(ROOT_CID)?.forEach(cid => unused.delete(parseBlobId(cid) ?? ''))
    } else if (value instanceof Uint8Array) {
      search(new TextDecoder().decode(value))
    } else if (typeof value === 'object' && value !== null && seen.size < seen.add(value).size) {
      (Symbol.iterator in value ? [...value as Iterable<unknown>] : Object.entries(value)).forEach(search)
    }
  }
  for (const part of parts.filter(part => part.written)) {
    if (part.isUnreadable) {
      throw new UnknownTypeError(`The document holds the type ${quote(part.type)}, which is not defined here and may refer to attachments. Nothing has been removed`)
    }
    search([part.open({}).value(), part.encodeState().map(({ bytes }) => bytes)])
  }
}
