import { UsageError } from '../errors.ts'
import { givenKeys, KEYS_FLAGS } from './given-keys.ts'
import { readSetup, SETUP_FLAGS } from './setup.ts'
import type { Setup } from './setup.ts'
import type { Keys, TypeName } from '../../index.ts'
import type { Arguments, Flags } from '../arguments.ts'
import type { Secret } from '../secret.ts'

export const TARGET_USAGE = '<app> <name> <type>'

export const TARGET_FLAGS: Flags = {
  ...SETUP_FLAGS,
  ...KEYS_FLAGS,
  public: { help: 'Use no keys. Anyone who knows the app and the name can read and write such a collaboration.' },
  sub: { value: '<name[:type]>', repeatable: true, variables: [], help: 'Use this sub. Repeat it to go deeper. A sub that has been written needs no type.' }
}

export interface NamedRoot {
  readonly kind: 'named'
  readonly name: string
  readonly type: TypeName
  readonly keys: Keys | undefined
}

/** A document of the library: one that is there, one that a link adds, or one that is to be made. */
export type DocumentRoot = { readonly kind: 'id', readonly id: string } | { readonly kind: 'link', readonly link: Secret } | { readonly kind: 'new', readonly type: TypeName, readonly title: string | undefined }

/** The collaboration that a command works on, and how to reach it. */
export interface Target extends Setup {
  readonly root: NamedRoot | DocumentRoot
  readonly subs: ReadonlyArray<{ name: string, type: TypeName | undefined }>
  /** For the last sub, or else the root. */
  readonly indexBy?: string
  /** The arguments after those that name it. */
  readonly rest: readonly string[]
}

export async function readTarget (args: Arguments, stop: AbortSignal, { mayMakeRepo = false, usage = TARGET_USAGE } = {}): Promise<Target> {
  const [, name, type, ...rest] = args.positionals
  if (type === undefined) {
    throw new UsageError(`The ${['app', "collaboration's name", 'type'][args.positionals.length]} is missing. The arguments start with ${usage}`)
  }
  const setup = await readSetup(args, stop, { needsRepo: args.has('offline') && !mayMakeRepo })
  return { ...setup, root: { kind: 'named', name, type: type as TypeName, keys: await readKeys(args) }, subs: readSubs(args), rest }
}

export function readSubs (args: Arguments): Target['subs'] {
  return args.all('sub').map(parseSub)
}

// Forgetting the keys must never publish a change.
async function readKeys (args: Arguments): Promise<Keys | undefined> {
  if (args.has('public') && args.has('keys-file')) {
    throw new UsageError('--public and --keys-file cannot be given together')
  }
  const keys = args.has('public') ? undefined : await givenKeys(args)
  if (keys === undefined && !args.has('public')) {
    throw new UsageError('There are no keys. Give --keys-file or set PEER_BASE_KEYS, or give --public for a collaboration without keys')
  }
  return keys
}

function parseSub (text: string): Target['subs'][number] {
  const [, name = text, type] = /^(.*):([^:]+)?$/s.exec(text) ?? []
  return { name, type: type as TypeName | undefined }
}
