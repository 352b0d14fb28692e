// Replicates one Yjs document. A subdocument is known by its guid, and Yjs may hold any number of `Y.Doc` objects for
// it: none while it is deleted or has not arrived, and a new empty one after an undo, a move or `destroy()`. So the
// content is kept here while there is no object, and every object gets all of it.

import * as Y from 'yjs'

/** The origin of remote transactions. A `Y.UndoManager` does not track it, so it undoes only local edits. */
const REMOTE = Symbol('peer-base')

export interface ReplicatorHost {
  /** Throws unless a local change may be made now. */
  checkWritable(): void
  /** Throws if the update is refused. */
  commit(update: Uint8Array): void
  /** A remote update has changed something. */
  changed(update: Uint8Array): void
  /** A local edit has been refused, or with `undefined` nothing is held back any more. */
  holdBack(reason: Error | undefined): void
}

export class Replicator {
  readonly #host: ReplicatorHost
  readonly #docs = new Set<Y.Doc>()
  /** All the content, while there is no object. */
  #parked: Uint8Array[] = []
  /** After a refusal: for each client with unsent content, the clock at which that starts. */
  #unsent: Map<number, number> | undefined
  #receiving = false

  constructor (host: ReplicatorHost) {
    this.#host = host
  }

  /** All the content, as one update. */
  get state (): Uint8Array {
    const [doc] = this.#docs
    return doc === undefined ? compact(this.#parked) : Y.encodeStateAsUpdate(doc)
  }

  /** What `doc` holds already counts as a local edit. */
  attach (doc: Y.Doc): void {
    const own = doc.store.clients.size > 0 ? Y.encodeStateAsUpdate(doc) : undefined
    const known = this.#docs.size > 0 ? [this.state] : this.#parked.splice(0)
    this.#docs.add(doc)
    doc.on('update', (update, origin) => { this.#onUpdate(doc, update, origin) })
    this.#transact(doc, () => { known.forEach(update => { Y.applyUpdate(doc, update, REMOTE) }) })
    if (own !== undefined || this.#unsent !== undefined) {
      this.#onUpdate(doc, own ?? Y.encodeStateAsUpdate(new Y.Doc()), undefined)
    }
  }

  detach (doc: Y.Doc): void {
    if (this.#docs.delete(doc) && this.#docs.size === 0) {
      this.#parked = [Y.encodeStateAsUpdate(doc)]
      this.#host.holdBack(undefined)
    }
  }

  /** `apply` must suit the format of `updates`. */
  receive (updates: readonly Uint8Array[], apply = Y.applyUpdate): void {
    if (this.#docs.size === 0) {
      this.#parked.push(...updates)
    }
    for (const doc of [...this.#docs]) {
      this.#transact(doc, () => { updates.forEach(update => { apply(doc, update, REMOTE) }) })
    }
  }

  #transact (doc: Y.Doc, apply: () => void): void {
    const outer = this.#receiving
    this.#receiving = true
    try {
      Y.transact(doc, apply, REMOTE, false)
    } finally {
      this.#receiving = outer
    }
  }

  #onUpdate (doc: Y.Doc, update: Uint8Array, origin: unknown): void {
    if (origin === REMOTE) {
      this.#host.changed(update)
    } else if (this.#docs.has(doc)) {
      for (const twin of [...this.#docs].filter(other => other !== doc)) {
        this.#transact(twin, () => { Y.applyUpdate(twin, update, REMOTE) })
      }
      this.#send(doc, update)
    }
  }

  // Yjs has applied the update and cannot take it back. Later ones depend on it, so if it is refused
  // each of them tries again with all that is unsent, which is less once something has been deleted.
  #send (doc: Y.Doc, update: Uint8Array): void {
    const earlier = this.#unsent
    try {
      this.#host.checkWritable()
      this.#unsent = undefined
      this.#host.commit(earlier === undefined ? update : unsentOf(doc, update, earlier))
      // A listener that ran within `commit` may have made an edit that was refused.
      if (this.#unsent === undefined) {
        this.#host.holdBack(undefined)
      }
    } catch (error) {
      const { from } = Y.parseUpdateMeta(update)
      this.#unsent = new Map([...from, ...earlier ?? []])
      // Yjs deletes needless formatting after remote updates, on every replica, so a reader's own tidying is no fault.
      if (!this.#receiving || from.size > 0) {
        this.#host.holdBack(error as Error)
      }
    }
  }
}

function unsentOf (doc: Y.Doc, update: Uint8Array, earlier: Map<number, number>): Uint8Array {
  const sent = new Map([...Y.decodeStateVector(Y.encodeStateVector(doc)), ...Y.parseUpdateMeta(update).from, ...earlier])
  return Y.encodeStateAsUpdate(doc, Y.encodeStateVector(sent))
}

// Through a document, because `Y.mergeUpdates` keeps deleted content.
function compact (updates: Uint8Array[]): Uint8Array {
  if (updates.length !== 1) {
    const doc = new Y.Doc()
    doc.transact(() => { updates.forEach(update => { Y.applyUpdate(doc, update) }) })
    updates.splice(0, Infinity, Y.encodeStateAsUpdate(doc))
  }
  return updates[0]
}
