/**
 * Takes back the edits that one step made to one CRDT. It is asked only once every later local edit
 * has been taken back, so whatever else has happened since is the work of other replicas.
 */
export interface Reversal<Edit = unknown> {
  /** Takes in the step's next edit. Other reversals are given the same object. */
  add(edit: Edit): void

  /** Whether `revert` would change anything. */
  applies(): boolean

  /** Whether it could come to apply, if another replica took back an edit of its own. */
  mayApplyLater?(): boolean

  /** About how much content `revert` would write at most. */
  bytes(): number

  /** A local change, which is noted like any other. That note is what redoes the step. */
  revert(): void
}

/** Where a type notes how its local changes can be taken back. It has one only while an undo manager follows it. */
export interface Journal {
  /** For the type's own use: what all its reversals share. It is kept here to be let go with them. */
  undo?: unknown

  /** `begin` makes an empty reversal, for a step that has none yet. Only `typing` can be part of a burst. */
  note<Edit>(edit: Edit, begin: () => Reversal<Edit>, typing?: boolean): void
}
