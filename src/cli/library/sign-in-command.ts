import { readSetup, SETUP_FLAGS, withApp } from '../client/setup.ts'
import { CommandError, UsageError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { log, print } from '../output.ts'
import { givenSecret, usingSecret } from '../secret.ts'
import { syncLibrary } from './sync-library.ts'
import type { Command } from '../command.ts'

const AGAIN = 'Signing in again does no harm'

export const command: Command = {
  usage: '<app>',
  // A surplus argument may be a word of the phrase, and must not be quoted.
  maxPositionals: Infinity,
  description: "Gives --repo the identity of a recovery phrase, fetches that identity's documents, and prints its id.\nThe documents that the repo had join that identity's library.",
  flags: {
    'phrase-file': { value: '<file>', help: 'A file, or - for stdin, that holds the recovery phrase. Or put it in $PEER_BASE_PHRASE.' },
    ...SETUP_FLAGS,
    'identity-file': { ...SETUP_FLAGS['identity-file'], help: "Refused, because other commands would use it in place of the repo's identity." }
  },

  async run (args, stop) {
    const phrase = args.positionals.length > 1 ? undefined : await givenSecret(args, 'phrase', stop)
    if (phrase === undefined) {
      throw new UsageError('The only argument is the app. Give the recovery phrase with --phrase-file, or set PEER_BASE_PHRASE')
    }
    const setup = await readSetup(args, stop)
    if (args.text('repo') === undefined) {
      throw new UsageError('There is nowhere to keep the identity. Give --repo <directory>, or set PEER_BASE_REPO')
    }
    if (setup.appOptions.identity !== undefined) {
      throw new UsageError("Signing in changes the repo's identity, so no other can be given. Leave out --identity-file, and unset PEER_BASE_IDENTITY and PEER_BASE_IDENTITY_FILE")
    }
    const warn = warningsOf(args)
    await withApp(setup, stop, warn, async (app, deadline) => {
      await usingSecret(phrase, async text => deadline.wait('for the library', () => AGAIN, async signal => app.signIn(text, { signal })))
      log('The repo is signed in. Syncing its documents')
      if (await syncLibrary(app, deadline, warn) > 0) {
        throw new CommandError(`The documents that the warnings name were not synced. ${AGAIN}`)
      }
      if (app.library.list().length === 0) {
        log('Warning: Nobody who was reached has any document of this identity. Check the app and --bootstrap')
      }
      await print(app.identity.id)
    })
  }
}
