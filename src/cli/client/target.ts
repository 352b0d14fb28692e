import { UsageError } from '../errors.ts'
import { DURATION_MS, orUnlimited } from '../quantities.ts'
import { existingRepo } from '../repo-check.ts'
import { givenIdentity, givenKeys, IDENTITY_FLAGS, KEYS_FLAGS } from './given-keys.ts'
import type { AppOptions, Keys, TypeName } from '../../index.ts'
import type { Arguments, Flags } from '../arguments.ts'

export const TARGET_USAGE = '<app> <name> <type>'

export const TARGET_FLAGS: Flags = {
  bootstrap: { value: '<address>', repeatable: true, option: 'ipfs.bootstrap', help: 'A pinner, relay or peer to dial.' },
  ...KEYS_FLAGS,
  ...IDENTITY_FLAGS,
  public: { help: 'Use no keys. Anyone who knows the app and the name can read and write such a collaboration.' },
  sub: { value: '<name[:type]>', repeatable: true, variables: [], help: 'Use this sub. Repeat it to go deeper. A sub that has been written needs no type.' },
  repo: { value: '<directory>', option: 'ipfs.repo', help: 'Keep a copy here. Default: work in memory.' },
  timeout: { value: '<time|unlimited>', help: 'Give up after waiting this long for the network. Default 30s.' }
}

/** The collaboration that a command works on, and how to reach it. */
export interface Target {
  readonly appName: string
  readonly appOptions: AppOptions
  readonly name: string
  readonly type: TypeName
  readonly keys: Keys | undefined
  readonly subs: ReadonlyArray<{ name: string, type: TypeName | undefined }>
  /** For the last sub, or else the root. */
  readonly indexBy?: string
  readonly offline: boolean
  readonly timeoutMS: number
}

export async function readTarget (args: Arguments, { mayMakeRepo = false } = {}): Promise<Target> {
  const [appName, name, type] = args.positionals
  if (type === undefined) {
    throw new UsageError(`The ${['app', "collaboration's name", 'type'][args.positionals.length]} is missing. The arguments start with ${TARGET_USAGE}`)
  }
  const offline = args.has('offline')
  const bootstrap = offline ? [] : args.list('bootstrap')
  const repo = offline && !mayMakeRepo ? existingRepo(args) : args.text('repo')
  if (offline && repo === undefined) {
    throw new UsageError('--offline needs --repo')
  }
  if (!offline && bootstrap.length === 0) {
    throw new UsageError('There is nobody to sync with. Give --bootstrap <address>, or set PEER_BASE_BOOTSTRAP')
  }
  return {
    appName,
    appOptions: { identity: await givenIdentity(args), ipfs: { repo: repo ?? false, swarm: [], bootstrap } },
    name,
    type: type as TypeName,
    keys: await readKeys(args),
    subs: args.all('sub').map(parseSub),
    offline,
    timeoutMS: args.number('timeout', orUnlimited(DURATION_MS)) ?? 30_000
  }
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
