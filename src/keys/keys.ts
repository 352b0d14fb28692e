import { concatBytes, equalBytes } from '../encoding/bytes.ts'
import { InvalidKeysError, InvalidOptionError, ReadOnlyError } from '../errors.ts'
import { ownerCapability, readOnly, withoutOwner } from './capability.ts'
import { decodeKeyString, encodeKeyString, resemblesKeyString } from './key-string.ts'
import { randomBytes, SECRET_BYTES } from './primitives.ts'
import { generateSymmetrical } from './symmetrical.ts'
import type { Capability } from './capability.ts'
import type { OptionReader } from '../options.ts'

/** An opaque key. Logging or serialising one shows no secret: use `keys.uriEncode`. */
export interface Key {
  equals(other: unknown): boolean
}

export interface Keys {
  readonly read: Key
  /** Undefined in read-only keys. */
  readonly write?: Key
  /** Only in generated keys, and in those decoded from their `uriEncode`. */
  readonly owner?: Key
}

// By each key's `equals`, which stays the same function when a framework wraps the key in a proxy.
const capabilities = new WeakMap<object, Capability>()

function capabilityIn (key: unknown): Capability | undefined {
  return capabilities.get((key as Key | undefined)?.equals as object)
}

function createKey (capability: Capability): Key {
  const key: Key = {
    equals (other) {
      const theirs = capabilityIn(other)
      return theirs !== undefined && sameCapability(capability, theirs)
    }
  }
  capabilities.set(key.equals, capability)
  return key
}

function sameCapability (a: Capability, b: Capability): boolean {
  const bytesOf = ({ ownerSecret, writeSecret, readSecret, ownerPublicKey, writePublicKey }: Capability): Uint8Array =>
    concatBytes([ownerSecret, writeSecret, readSecret, ownerPublicKey, writePublicKey].filter(part => part !== undefined))
  return equalBytes(bytesOf(a), bytesOf(b))
}

export function createKeys (capability: Capability): Keys {
  return {
    read: createKey(readOnly(capability)),
    write: capability.writeSecret && createKey(withoutOwner(capability)),
    owner: capability.ownerSecret && createKey(capability)
  }
}

/** The most that a user's keys object allows. Leaving `owner` or `write` out of one gives that power up. */
export function capabilityOf (given: unknown): Capability {
  const { read, write, owner } = (given ?? {}) as Partial<Keys>
  const held = [owner, write, read].filter(key => key != null).map(capabilityIn)
  const strongest = held[0]
  if (strongest === undefined || held.includes(undefined)) {
    throw new InvalidKeysError('not-keys', `Expected keys from keys.generate() or keys.uriDecode()${hint(given)}`)
  }
  const expected = createKeys(strongest)
  const fits = (key: Key | undefined, place: Key | undefined): boolean => key == null || key.equals(place)
  if (!fits(read, expected.read) || !fits(write, expected.write) || !fits(owner, expected.owner)) {
    throw new InvalidKeysError('not-keys', 'The owner, write and read keys do not belong together, or have changed places')
  }
  return strongest
}

/** Unknown options are tolerated, but tolerating keys in the wrong place would make a private document public. */
export function refuseMisplacedKeys (options: OptionReader): void {
  for (const [name, value] of options.entries()) {
    const isKeys = typeof value === 'string' ? resemblesKeyString(value) : [value, (value as Partial<Keys> | null)?.read].some(capabilityIn)
    if (isKeys) {
      throw new InvalidOptionError(`The option ${name} holds keys, which belong in a collaboration's option keys: app.collaborate(name, type, { keys })`)
    }
  }
}

function hint (given: unknown): string {
  if (typeof given === 'string') {
    return ', and got a string: pass it through keys.uriDecode() first'
  }
  return given instanceof Promise ? ', and got a promise: await it first' : '. To store or send keys, use keys.uriEncode()'
}

export const keys = {
  /** New keys, with every power. */
  async generate (): Promise<Required<Keys>> {
    return createKeys(ownerCapability(randomBytes(SECRET_BYTES))) as Required<Keys>
  },

  /** A URL-safe string of all that the keys hold, the owner's power included. */
  uriEncode (keys: Keys): string {
    return encodeKeyString(capabilityOf(keys))
  },

  /** A URL-safe string that lets its holder read and write. */
  uriEncodeReadWrite (keys: Keys): string {
    const capability = capabilityOf(keys)
    if (capability.writeSecret === undefined) {
      throw new ReadOnlyError('Read-only keys cannot be encoded as read-write keys')
    }
    return encodeKeyString(withoutOwner(capability))
  },

  /** A URL-safe string that lets its holder read. */
  uriEncodeReadOnly (keys: Keys): string {
    return encodeKeyString(readOnly(capabilityOf(keys)))
  },

  /** The keys in a key string. White space, quotes, a leading `#` and percent-encoding are ignored. */
  async uriDecode (keyString: string): Promise<Keys> {
    return createKeys(decodeKeyString(keyString))
  },

  generateSymmetrical
}
