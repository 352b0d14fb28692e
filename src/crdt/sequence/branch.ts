import type { Content } from './content.ts'

/** A piece, or a branch that sums up the pieces under it. */
export interface TreeEntry<C extends Content<C>> {
  /** The number of live elements. */
  size: number
  /** The least of any element. */
  leftDepth: number
  /** The least of any element. */
  rightDepth: number
  branch: Branch<C> | undefined
}

export class Branch<C extends Content<C>> implements TreeEntry<C> {
  size = 0
  leftDepth = 0
  rightDepth = 0
  branch: Branch<C> | undefined = undefined
  /** Never empty. All are pieces, or all are branches. It is replaced to grow, because V8 would double its room. */
  entries: Array<TreeEntry<C>>

  constructor (entries: Array<TreeEntry<C>>) {
    this.entries = entries
    this.adoptEntries()
  }

  adoptEntries (): void {
    let { leftDepth, rightDepth } = this.entries[0]
    let size = 0
    for (const entry of this.entries) {
      entry.branch = this
      size += entry.size
      leftDepth = Math.min(leftDepth, entry.leftDepth)
      rightDepth = Math.min(rightDepth, entry.rightDepth)
    }
    this.size = size
    this.leftDepth = leftDepth
    this.rightDepth = rightDepth
  }
}
