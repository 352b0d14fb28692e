import { ByteReader } from '../../../encoding/byte-reader.ts'
import { ByteWriter } from '../../../encoding/byte-writer.ts'
import { InvalidDataError } from '../../../errors.ts'
import { stampAfter } from '../../lww/stamp.ts'
import { MAX_TIME } from '../sync/format.ts'
import { PositionOrder } from './position-order.ts'
import { isLater, readRelocations, writeRelocations } from './relocations.ts'
import type { Relocation } from './relocations.ts'
import type { ElementId } from '../../sequence/piece.ts'

/** What a replica has done to an array's order since its last delta. */
export interface OrderChanges {
  /** By replica id, the counter of the first new position. */
  readonly since: Map<string, number>
  readonly relocated: Set<number>
}

/** Another replica's changes to an array's order, checked and not yet taken in. */
export interface PositionsPlan {
  /** How many positions of that replica there will be. */
  countFrom(replica: string): number
  /** `willRelocate` is told of each slot before it moves. */
  carryOut(willRelocate: (slot: number) => void): void
}

/** The order of an array's slots. Slots and positions are both named by keys, which mean nothing on another replica. */
export class Positions extends PositionOrder {
  /** By slot, its latest relocation. */
  #relocations: Map<number, Relocation & { readonly position: number }> | undefined
  /** By position, the slot that has been relocated to it. */
  #slots: Map<number, number> | undefined

  positionOf (slot: number): number {
    return this.#relocations?.get(slot)?.position ?? slot
  }

  /** The slot at `index`, which must be in range. */
  keyAt (index: number): number {
    const position = this.positionAt(index)
    return this.#slots?.get(position) ?? position
  }

  /** The slots from `start` up to `end`, which must be in range. */
  keys (start = 0, end = this.filled.size): number[] {
    const [positions, slots] = [this.positionsBetween(start, end), this.#slots]
    return slots === undefined ? positions : positions.map(position => slots.get(position) ?? position)
  }

  indexOf (slot: number): number {
    return this.shownBefore(this.positionOf(slot))
  }

  /** To be called when a slot has got its first item, or lost its last. */
  toggled (slot: number): void {
    this.recheck(this.positionOf(slot))
  }

  /** A local move. With a `time` of 0, it beats all that this replica has seen and no more. */
  relocate (slot: number, position: number, time: number): void {
    this.#relocate(slot, { slot: this.idOf(slot), to: this.idOf(position), stamp: stampAfter(this.#relocations?.get(slot)?.stamp, time) })
  }

  /** All of the order, or only some changes. */
  encode (changes?: OrderChanges): Uint8Array {
    const writer = new ByteWriter().bytes(this.encodePositions(changes?.since))
    const relocations = [...changes?.relocated ?? this.#relocations?.keys() ?? []].map(slot => this.#relocations?.get(slot) as Relocation)
    if (relocations.length > 0) {
      writeRelocations(writer, relocations)
    }
    return writer.finish()
  }

  /** Changes nothing, and throws `InvalidDataError` unless `bytes` can be taken in. */
  plan (bytes: Uint8Array): PositionsPlan {
    const reader = new ByteReader(bytes)
    const positions = reader.bytes()
    const relocations = reader.remaining === 0 ? [] : readRelocations(reader, MAX_TIME)
    const { countFrom, carryOut } = this.planPositions(positions, relocations.length > 0)
    const keyOf = ({ replica, counter }: ElementId): number => this.keyOf(replica, counter)
    reader.end()
    for (const { slot, to } of relocations) {
      if (slot.counter >= countFrom(slot.replica) || to.counter >= countFrom(to.replica) || (this.#slots?.get(keyOf(to)) ?? keyOf(slot)) !== keyOf(slot)) {
        throw new InvalidDataError("An array has a move to a position that this replica has not received, or to another's")
      }
    }
    return {
      countFrom,
      carryOut: willRelocate => {
        carryOut()
        for (const relocation of relocations) {
          const slot = keyOf(relocation.slot)
          if (isLater(relocation, this.#relocations?.get(slot))) {
            willRelocate(slot)
            this.#relocate(slot, relocation)
          }
        }
      }
    }
  }

  protected override shows (position: number): boolean {
    const slot = this.#slots?.get(position) ?? position
    return this.filled.has(slot) && this.positionOf(slot) === position
  }

  #relocate (slot: number, relocation: Relocation): void {
    const [from, position] = [this.positionOf(slot), this.keyOf(relocation.to.replica, relocation.to.counter)]
    this.#slots?.delete(from)
    ;(this.#slots ??= new Map()).set(position, slot)
    ;(this.#relocations ??= new Map()).set(slot, { ...relocation, position })
    this.recheck(from)
    this.recheck(position)
  }
}
