import { PeerBase } from '../../index.ts'
import { UsageError } from '../errors.ts'
import { print } from '../output.ts'
import { quote } from '../printable.ts'
import { givenIdentity, IDENTITY_FLAGS } from './given-keys.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: '[id]',
  maxPositionals: 1,
  description: 'Prints a new identity, which is a secret. Saved in a file, it serves as --identity-file.\nWith id, it prints the public id of the identity that it is given, for an owner to keep in a rotation.',
  flags: IDENTITY_FLAGS,

  async run (args) {
    const what = args.positionals.at(0)
    if (what === undefined && !args.has('identity-file')) {
      const app = PeerBase('identity', { ipfs: { repo: false, swarm: [] } })
      await app.start()
      await print(app.identity.export()).finally(async () => app.stop())
      return
    }
    if (what !== 'id') {
      throw new UsageError(`Say what to print of the identity: id${what === undefined ? '' : `, not ${quote(what)}`}`)
    }
    const identity = await givenIdentity(args)
    if (identity === undefined) {
      throw new UsageError('There is no identity. Give --identity-file, or set PEER_BASE_IDENTITY')
    }
    await print(identity.id)
  }
}
