import { InvalidArgumentError, quote } from '../../errors.ts'
import { REPLICA_ID_BYTES } from '../crdt.ts'
import type { Content } from './content.ts'
import type { PieceTable } from './piece-table.ts'
import type { Side } from './piece.ts'

// Users store these strings. The number in front is the version of their format.
const START = '1:start'
const END = '1:end'
const BESIDE_ELEMENT = new RegExp(`^1:([lr]):([0-9a-f]{${2 * REPLICA_ID_BYTES}}):(0|[1-9][0-9]{0,12})$`)

/** Names the gap at `index`, which must be in range, by the element on its `side`. */
export function positionAt<C extends Content<C>> (table: PieceTable<C>, index: number, side: Side): string {
  if (side !== 'left' && side !== 'right') {
    throw new InvalidArgumentError(`The side must be "left" or "right", not ${quote(side)}`)
  }
  const anchor = side === 'left' ? index - 1 : index
  if (anchor < 0 || anchor === table.tree.size) {
    return side === 'left' ? START : END
  }
  const { piece, counter } = table.tree.locate(anchor)
  return `1:${side[0]}:${piece.replica}:${counter}`
}

export function indexAt<C extends Content<C>> (table: PieceTable<C>, position: string): number | undefined {
  if (position === START || position === END) {
    return position === START ? 0 : table.tree.size
  }
  const match = typeof position === 'string' ? BESIDE_ELEMENT.exec(position) : null
  if (match === null) {
    throw new InvalidArgumentError(`The position must be a string from positionAt(), not ${quote(position)}`)
  }
  const [, side, replica] = match
  const counter = Number(match[3])
  if (counter >= table.countFrom(replica)) {
    return undefined
  }
  const followsLiveElement = side === 'l' && table.find(replica, counter).size > 0
  return table.indexOf({ replica, counter }) + (followsLiveElement ? 1 : 0)
}
