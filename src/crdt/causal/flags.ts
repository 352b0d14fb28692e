import { causalType, noExtras } from './causal-type.ts'
import type { CrdtType } from '../crdt.ts'

/** A boolean that starts false. Of an `enable` and a concurrent `disable`, the `enable` wins. */
export interface EwFlagMethods {
  /** Makes it true. This counts against a concurrent `disable` even if it was true already. */
  enable(): void
  /** Undoes every `enable` that this replica has seen. */
  disable(): void
}

/** The flag has flipped. */
export interface EwFlagChange {
  value: boolean
}

/** A boolean that starts true. Of a `disable` and a concurrent `enable`, the `disable` wins. */
export interface DwFlagMethods {
  /** Undoes every `disable` that this replica has seen. */
  enable(): void
  /** Makes it false. This counts against a concurrent `enable` even if it was false already. */
  disable(): void
}

export type DwFlagChange = EwFlagChange

export const ewflag: CrdtType<boolean, EwFlagMethods, object, EwFlagChange> = causalType('ewflag', noExtras)

export const dwflag: CrdtType<boolean, DwFlagMethods, object, DwFlagChange> = causalType('dwflag', noExtras)
