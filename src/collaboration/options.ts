import { readInitial } from '../crdt/json/initial.ts'
import { isBuiltInType } from '../crdt/types.ts'
import { InvalidOptionError } from '../errors.ts'
import { capabilityOf, refuseMisplacedKeys } from '../keys/keys.ts'
import { OptionReader } from '../options.ts'
import { readRemovalGrace } from '../store/removed-blobs.ts'
import { STORE_STRATEGIES } from '../store/saver.ts'
import { refuseUnknownOptions } from './unknown-options.ts'
import type { Initial, TypeOptions } from '../crdt/crdt.ts'
import type { Capability } from '../keys/capability.ts'
import type { Keys } from '../keys/keys.ts'
import type { StoreStrategyName } from '../store/saver.ts'

export interface CollaborationOptions<Value = unknown> extends TypeOptions<Value> {
  /** Without keys the collaboration is public: anyone who knows the app and the name can read and write it. */
  keys?: Keys
  /** Says that having no keys is meant. An app with `strict: true` requires this or `keys`, and refuses both together. */
  public?: boolean
  /** Deltas kept before they are folded into a snapshot. Default 1000. */
  maxDeltaRetention?: number
  /** Wait after a new delta before trimming. Default 1000. */
  deltaTrimTimeoutMS?: number
  /** Settling time after a membership change before links are rearranged. Default 1000. */
  debounceResetConnectionsMS?: number
  /** Batching window for pushes to peers. The first change after a pause goes at once. Default 200. */
  debouncePushMS?: number
  /** Batching window for pushes to pinners. Default 5000. */
  debouncePushToPinnerMS?: number
  /** Wait for announced data before a lazy link turns eager. Default 3000. */
  receiveTimeoutMS?: number
  /** Batching window for saves. Default: at most 250 after a change made here, and 3000 after one from a peer. */
  saveDebounceMS?: number
  /** How long this replica keeps the blocks of a removed attachment, so that it can be restored. Default: seven days. */
  removalGraceMS?: number
  /** When changes are written to the repo. Default `hybrid-ipfs-repo`. */
  storeStrategyName?: StoreStrategyName
}

export type CollaborationSettings = Readonly<Required<Omit<CollaborationOptions, 'keys' | 'public' | keyof TypeOptions>>> & {
  readonly saveOwnDebounceMS: number
  /** Each save cuts a record that every peer must verify. A save that goes with a push shares its record. */
  readonly savesWithPush: boolean
}

/** `capability` is undefined for a public collaboration. */
export function readCollaborationOptions (given: unknown, strict = false): { capability: Capability | undefined, settings: CollaborationSettings } {
  const options = new OptionReader(given)
  const keys = options.get('keys')
  if (keys === undefined) {
    refuseMisplacedKeys(options)
  }
  const read = {
    capability: keys === undefined ? undefined : capabilityOf(keys),
    settings: {
      maxDeltaRetention: options.number('maxDeltaRetention', 1000, 'a whole number from 0 up', value => value >= 0 && Math.floor(value) === value),
      deltaTrimTimeoutMS: options.duration('deltaTrimTimeoutMS', 1000),
      debounceResetConnectionsMS: options.duration('debounceResetConnectionsMS', 1000),
      debouncePushMS: options.duration('debouncePushMS', 200),
      debouncePushToPinnerMS: options.duration('debouncePushToPinnerMS', 5000),
      receiveTimeoutMS: options.duration('receiveTimeoutMS', 3000),
      saveDebounceMS: options.duration('saveDebounceMS', 3000),
      saveOwnDebounceMS: options.duration('saveDebounceMS', 250),
      savesWithPush: options.get('saveDebounceMS') === undefined && options.duration('debouncePushMS', 200) >= 100,
      removalGraceMS: readRemovalGrace(options),
      storeStrategyName: options.choice('storeStrategyName', 'hybrid-ipfs-repo', STORE_STRATEGIES)
    }
  }
  if (strict) {
    const isPublic = options.flag('public')
    refuseUnknownOptions(options, ['indexBy', 'initial'])
    if (isPublic === (keys !== undefined)) {
      throw new InvalidOptionError(isPublic
        ? 'A collaboration with keys is not public. Leave out either the option keys or the option public'
        : 'The option keys is missing. Give keys, or public: true for a collaboration that anyone can read and write')
    }
  }
  return read
}

export function readTypeOptions (type: string, given: unknown): TypeOptions {
  const options = new OptionReader(given)
  const indexBy = options.get('indexBy')
  if (indexBy !== undefined && type !== 'documents') {
    throw options.invalid('indexBy', 'left out for any type but "documents"')
  }
  if (indexBy !== undefined && (typeof indexBy !== 'string' || indexBy === '')) {
    throw options.invalid('indexBy', 'the name of a property')
  }
  return { indexBy }
}

/** Release 1.0 passed over an option of this name, so with another type only a strict app refuses it. */
export function readInitialOption (type: string, given: unknown, strict = false): Initial | undefined {
  const options = new OptionReader(given)
  const initial = options.get('initial')
  const isJson = type === 'json' && isBuiltInType(type)
  if (initial !== undefined && !isJson && strict) {
    throw options.invalid('initial', 'left out for any type but "json"')
  }
  return initial === undefined || !isJson ? undefined : readInitial(initial)
}
