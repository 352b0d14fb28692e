/** Where a type notes how its local changes can be taken back. */
export interface Journal {
  /** False while no undo manager follows the type. */
  readonly recording: boolean
}
