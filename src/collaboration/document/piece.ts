/** A delta or a whole state, for the part of a document that `path` and `type` name. */
export interface Piece {
  /** The names of the subs that lead to the part. Empty for the root. */
  readonly path: readonly string[]
  readonly type: string
  readonly kind: 'delta' | 'state'
  readonly bytes: Uint8Array
}
