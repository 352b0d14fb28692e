/**
 * The causal types. A type's index is its tag in the stored format, and a key that holds several
 * types shows the one that comes first here.
 */
export const NESTABLE_TYPES = ['ormap', 'aworset', 'rworset', 'mvreg', 'ccounter', 'ewflag', 'dwflag'] as const

/** A type that an `ormap` can hold. */
export type NestableType = typeof NESTABLE_TYPES[number]

export type LeafType = Exclude<NestableType, 'ormap'>
