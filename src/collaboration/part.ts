import { findType, hasType } from '../crdt/types.ts'
import { toHex } from '../encoding/bytes.ts'
import type { Piece } from './payload.ts'
import type { Crdt, CrdtHost } from '../crdt/crdt.ts'
import { primitives } from '#primitives'

export interface PartObserver {
  readonly observed: boolean
  describe(change: unknown): void
}

/**
 * The state of one type at one path. What this replica cannot interpret, it carries into its snapshots
 * untouched, for the replicas that can.
 */
export class Part implements CrdtHost<unknown> {
  readonly path: readonly string[]
  readonly type: string
  readonly replicaId: string
  /** Undefined if the type is unknown here. */
  readonly crdt: Crdt | undefined
  observer: PartObserver | undefined
  /** Whether anyone has ever changed it. Opening a part does not count. */
  written = false
  /** By hash, in order of arrival, which is a causal order. */
  readonly #carried = new Map<string, Piece>()

  constructor (path: readonly string[], type: string, replicaId: string) {
    this.path = path
    this.type = type
    this.replicaId = replicaId
    this.crdt = hasType(type) ? findType(type)(this) : undefined
  }

  get observed (): boolean {
    return this.observer?.observed ?? false
  }

  describe (change: unknown): void {
    this.observer?.describe(change)
  }

  /** Throws if the type refuses the piece. A delta is carried all the same. */
  apply (piece: Piece): void {
    if (this.crdt === undefined) {
      this.#carry(piece)
    } else if (piece.kind === 'state') {
      this.crdt.joinState(piece.bytes)
    } else {
      try {
        this.crdt.applyDelta(piece.bytes)
      } catch (error) {
        if (this.#carry(piece)) {
          throw error
        }
      }
    }
    this.written = true
  }

  takeDelta (): Piece[] {
    return this.crdt !== undefined && this.crdt.pendingBytes > 0 ? [this.#piece('delta', this.crdt.takeDelta())] : []
  }

  encodeState (): Piece[] {
    const state = this.crdt !== undefined && this.written ? [this.#piece('state', this.crdt.encodeState())] : []
    return [...state, ...this.#carried.values()]
  }

  #piece (kind: Piece['kind'], bytes: Uint8Array): Piece {
    return { path: this.path, type: this.type, kind, bytes }
  }

  /** Returns whether the piece is new. */
  #carry (piece: Piece): boolean {
    const key = `${piece.kind} ${toHex(primitives.sha256(piece.bytes))}`
    const isNew = !this.#carried.has(key)
    this.#carried.set(key, this.#piece(piece.kind, piece.bytes.slice()))
    return isNew
  }
}
