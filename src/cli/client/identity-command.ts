import { PeerBase } from '../../index.ts'
import { UsageError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { print } from '../output.ts'
import { quote } from '../printable.ts'
import { existingRepo } from '../repo-check.ts'
import { givenIdentity, IDENTITY_FLAGS } from './given-keys.ts'
import { givenPassphrase, PASSPHRASE_FLAGS } from './passphrase.ts'
import type { AppOptions, Identity } from '../../index.ts'
import type { Arguments } from '../arguments.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: '[id | phrase]',
  maxPositionals: 1,
  description: 'Prints a new identity, which is a secret. Saved in a file, it serves as --identity-file.\nWith id, it prints the public id of the identity that it is given, for an owner to invite or to keep in a rotation.\nWith phrase, it prints the recovery phrase. Whoever has that has the identity, and all its documents.',
  flags: { ...IDENTITY_FLAGS, repo: { value: '<directory>', option: 'ipfs.repo', help: "Use this repo's identity, if no other is given." }, ...PASSPHRASE_FLAGS },

  async run (args, stop) {
    const what = args.positionals.at(0)
    if (what === undefined && !['identity-file', 'repo', 'passphrase-file'].some(flag => args.has(flag))) {
      await print((await identityIn(args, false)).export())
      return
    }
    if (what !== 'id' && what !== 'phrase') {
      throw new UsageError(`Say what to print of the identity: id or phrase${what === undefined ? '' : `, not ${quote(what)}`}`)
    }
    const identity = await givenIdentity(args) ?? await storedIdentity(args, stop)
    await print(what === 'id' ? identity.id : await identity.recoveryPhrase())
  }
}

async function storedIdentity (args: Arguments, stop: AbortSignal): Promise<Identity> {
  const repo = existingRepo(args)
  if (repo === undefined) {
    throw new UsageError('There is no identity. Give --identity-file or --repo, or set PEER_BASE_IDENTITY')
  }
  return identityIn(args, repo, { passphrase: await givenPassphrase(args, stop) })
}

async function identityIn (args: Arguments, repo: string | false, options?: AppOptions): Promise<Identity> {
  const app = PeerBase('identity', { ...options, ipfs: { repo, swarm: [] } }).on('error', warningsOf(args))
  return app.start().then(() => app.identity).finally(async () => app.stop())
}
