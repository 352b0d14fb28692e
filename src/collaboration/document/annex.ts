// An annex is data that belongs to a part, and that older code must keep without understanding it. Release 1.0 keeps only
// pieces of types that it does not know, so an annex travels under a path and a type that no app can name.

import { attempt } from '../../errors.ts'
import { MAX_SUB_DEPTH } from '../../limits.ts'
import { pathKey } from '../path-key.ts'
import type { Piece } from './piece.ts'

/** A piece as a `Part` sees it. */
export interface PartPiece extends Piece {
  /** `OWN_ANNEX`, or the version of the definition that wrote it. Undefined for a part's ordinary data. */
  readonly annex?: string
}

/** The annex that a plug-in keeps for itself. */
export const OWN_ANNEX = 'annex'

export function wrapAnnex ({ path, type, kind, bytes, annex }: PartPiece): Piece {
  return annex === undefined ? { path, type, kind, bytes } : { path: ['', pathKey(path), type, annex], type: '', kind, bytes }
}

/** The inverse of `wrapAnnex`. What it cannot read stays as it is, and is carried like any unknown type. */
export function unwrapAnnex (piece: Piece): PartPiece {
  const [marker, key, type, annex] = piece.path
  const path: unknown = piece.type === '' && marker === '' && piece.path.length === 4 && attempt(() => JSON.parse(key))
  return Array.isArray(path) && path.length <= MAX_SUB_DEPTH && path.every(name => typeof name === 'string') ? { ...piece, path, type, annex } : piece
}
