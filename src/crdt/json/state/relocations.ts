// A move within one array moves the slot, and not the item in it, so that a concurrent assignment to that element goes
// along. This is Kleppmann's "Moving Elements in List CRDTs": each slot has a last-write-wins register of its position.
// A slot is named by the position that it began at, and is there until it is relocated.

import { InvalidDataError } from '../../../errors.ts'
import { REPLICA_ID_BYTES } from '../../crdt.ts'
import { compareStamps } from '../../lww/stamp.ts'
import { compareIds } from '../../sequence/piece.ts'
import type { ByteReader } from '../../../encoding/byte-reader.ts'
import type { ByteWriter } from '../../../encoding/byte-writer.ts'
import type { Stamp } from '../../lww/stamp.ts'
import type { ElementId } from '../../sequence/piece.ts'

/** Positions that slots are moved to are made under an id of their own, so that none can also be a slot. */
const PREFIX = 'eeee0000'

export interface Relocation {
  readonly slot: ElementId
  readonly to: ElementId
  readonly stamp: Stamp
}

export function moverId (replica: string): string {
  return PREFIX + replica.slice(PREFIX.length)
}

export function isMoverId (replica: string): boolean {
  return replica.startsWith(PREFIX)
}

export function isLater (a: Relocation, b: Relocation | undefined): boolean {
  return b === undefined || (compareStamps(a.stamp, b.stamp) || compareIds(a.to, b.to)) > 0
}

/** The replicas, then for each relocation its slot, its position, its tick, and its time as a step from the last. */
export function writeRelocations (writer: ByteWriter, relocations: Relocation[]): void {
  const replicas = [...new Set(relocations.flatMap(({ slot, to }) => [slot.replica, to.replica]))].sort()
  const places = new Map(replicas.map((replica, place) => [replica, place]))
  let time = 0
  writer.list(replicas, replica => writer.hex(replica))
  writer.list(relocations.sort((a, b) => compareIds(a.to, b.to)), ({ slot, to, stamp }) => {
    [slot, to].forEach(({ replica, counter }) => writer.uint(places.get(replica) as number).uint(counter))
    writer.uint(stamp.tick).int(stamp.time - time)
    time = stamp.time
  })
}

export function readRelocations (reader: ByteReader, maxTime: number): Relocation[] {
  const replicas = reader.list(() => reader.hex(REPLICA_ID_BYTES))
  const readId = (): ElementId => ({ replica: replicas[reader.uint()], counter: reader.uint() })
  let time = 0
  let last: ElementId | undefined
  return reader.list(() => {
    const [slot, to, tick] = [readId(), readId(), reader.uint()]
    time += reader.int()
    const isSound = slot.replica !== undefined && to.replica !== undefined && !isMoverId(slot.replica) && (isMoverId(to.replica) || compareIds(slot, to) === 0)
    if (!isSound || (last !== undefined && compareIds(last, to) >= 0) || time < 0 || time > maxTime || tick >= 2 ** 51) {
      throw new InvalidDataError('An array has an impossible move')
    }
    last = to
    return { slot, to, stamp: { time, tick } }
  })
}
