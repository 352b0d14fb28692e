// A caller gets the same object from one read to the next, so that a view can skip what has not changed, and nothing
// stops the caller from altering that object. So what it held is noted when it is first handed out, and compared at
// each later read. An object that has been altered is left to the caller, and a new one takes its place.

import { equalBytes } from '../../encoding/bytes.ts'

/** For each container in a value: the container, a count, and that many things which it held. Flat, for speed. */
export type Fingerprint = unknown[]

export interface Loan {
  value: unknown
  /** Undefined until `value` has been handed out. */
  fingerprint: Fingerprint | undefined
}

let noted: Set<Fingerprint> | undefined

/** The loan's value, as it was made. `remake` is called if there is none yet, or if it has been altered. */
export function lend<Holder extends Loan> (loan: Holder, remake: (loan: Holder) => unknown, deep = true): unknown {
  if (loan.fingerprint === undefined || !isIntact(loan.fingerprint)) {
    if (loan.fingerprint !== undefined || loan.value === undefined) {
      loan.value = remake(loan)
    }
    loan.fingerprint = fingerprintOf(loan.value, deep)
  }
  noted?.add(loan.fingerprint)
  return loan.value
}

/** Runs `read`, and adds the fingerprints of all that it lends to `into`. */
export function noteLoans<Result> (into: Set<Fingerprint> | undefined, read: () => Result): Result {
  const outer = noted
  noted = into
  try {
    return read()
  } finally {
    noted = outer
  }
}

/** `value` must be plain data without cycles. Unless `deep`, what its items hold is left out. */
export function fingerprintOf (value: unknown, deep: boolean): Fingerprint {
  const fingerprint: Fingerprint = []
  const visit = (holder: unknown): void => {
    if (ArrayBuffer.isView(holder)) {
      fingerprint.push(holder, 1, new Uint8Array(holder as Uint8Array))
    } else if (typeof holder === 'object' && holder !== null) {
      const start = fingerprint.push(holder, 0)
      const items = itemsOf(holder)
      if (items === undefined) {
        for (const key in holder) { // eslint-disable-line guard-for-in
          fingerprint.push(key, holder[key as never])
        }
      } else {
        for (const item of items) {
          fingerprint.push(item)
        }
      }
      const end = fingerprint.length
      fingerprint[start - 1] = end - start
      for (let at = deep ? start : end; at < end; at++) {
        visit(fingerprint[at])
      }
    }
  }
  visit(value)
  // An array that has grown by pushing keeps spare room.
  return fingerprint.slice()
}

export function isIntact (fingerprint: Fingerprint): boolean {
  for (let at = 0; at < fingerprint.length; at += 2 + (fingerprint[at + 1] as number)) {
    if (!holds(fingerprint[at] as object, fingerprint, at + 2, fingerprint[at + 1] as number)) {
      return false
    }
  }
  return true
}

function holds (holder: object, fingerprint: Fingerprint, start: number, count: number): boolean {
  if (ArrayBuffer.isView(holder)) {
    return equalBytes(holder as Uint8Array, fingerprint[start] as Uint8Array)
  }
  const items = itemsOf(holder)
  let at = start
  if (items === undefined) {
    // Several times faster than `Object.entries`.
    for (const key in holder) {
      if (key !== fingerprint[at++] || !Object.is(holder[key as never], fingerprint[at++])) {
        return false
      }
    }
  } else {
    for (let index = 0; index < items.length; index++) {
      if (!Object.is(items[index], fingerprint[at++])) {
        return false
      }
    }
  }
  return at === start + count
}

/** Undefined for a plain object. */
function itemsOf (holder: object): readonly unknown[] | undefined {
  if (Array.isArray(holder)) {
    return holder
  }
  if (holder instanceof Set) {
    return [...holder]
  }
  if (holder instanceof Map) {
    return [...holder.keys(), ...holder.values()]
  }
  return holder instanceof Date ? [holder.getTime()] : undefined
}
