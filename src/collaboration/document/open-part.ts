import { findType } from '../../crdt/types.ts'
import { quote, TypeMismatchError } from '../../errors.ts'
import type { Document } from './document.ts'
import type { Part } from './part.ts'
import type { Crdt, TypeOptions } from '../../crdt/crdt.ts'

export interface OpenedPart {
  readonly part: Part
  readonly crdt: Crdt
}

/** Throws if the type is unknown, or if only another type has been written at `path`. */
export function openPart (document: Document, name: string, path: readonly string[], type: string, options: TypeOptions = {}): OpenedPart {
  findType(type)
  const held = document.typesAt(path)
  if (held.length > 0 && !held.includes(type)) {
    throw typeMismatch(name, held[0], type)
  }
  const part = document.part(path, type)
  return { part, crdt: part.open(options) }
}

export function typeMismatch (name: string, held: string, opened: string): TypeMismatchError {
  return new TypeMismatchError(`The collaboration ${quote(name)} holds the type ${quote(held)}, and was opened as ${quote(opened)}. Nothing has been lost`)
}
