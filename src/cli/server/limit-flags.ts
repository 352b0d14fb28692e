import { BYTES, COUNT, orUnlimited } from '../quantities.ts'
import type { PinnerLimits } from '../../index.ts'
import type { Arguments, Flags } from '../arguments.ts'

export type LimitName = keyof PinnerLimits

const HELP: Record<LimitName, string> = {
  maxCollaborationBytes: 'The most that one collaboration may take, such as 500MB. Default 1GiB.',
  maxTotalBytes: 'The most that all may take together. Default 100GiB.',
  maxCollaborations: 'How many collaborations to store. Default 1000000.',
  maxNewCollaborationsPerPeer: 'How many collaborations one peer may add in an hour. Default 10000.',
  maxMemoryBytes: 'The most that loaded collaborations, rooms and buffers may take in memory. Default 2GiB.',
  maxConnections: 'How many peers may be connected at once. Default 2000.'
}

export const LIMIT_NAMES = Object.keys(HELP) as LimitName[]

export function limitFlag (name: string): string {
  return name.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`)
}

export function isSize (name: LimitName): boolean {
  return name.endsWith('Bytes')
}

export function limitFlags (names: readonly LimitName[]): Flags {
  return Object.fromEntries(names.map(name => [limitFlag(name), { value: isSize(name) ? '<size|unlimited>' : '<n|unlimited>', help: HELP[name] }]))
}

/** One that is not given is undefined, and so takes the library's default. */
export function readLimitFlags (args: Arguments, names: readonly LimitName[]): Partial<PinnerLimits> {
  return Object.fromEntries(names.map(name => [name, args.number(limitFlag(name), orUnlimited(isSize(name) ? BYTES : COUNT))]))
}
