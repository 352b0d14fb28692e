import { DOCUMENT_FLAGS, DOCUMENT_USAGE, readDocumentTarget } from '../client/document-target.ts'
import { OFFLINE_FLAGS } from '../client/setup.ts'
import { visit } from '../client/visit.ts'
import { RevokedError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { print } from '../output.ts'
import { ACCESS_USAGE, readAccess } from './access.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${DOCUMENT_USAGE} ${ACCESS_USAGE}`,
  maxPositionals: 3,
  description: 'Syncs a document, and prints its link, which is a secret. Saved in a file, it serves as --link-file.\nA link admits nobody new after the next removal. An invitation does: see peer-base invite.',
  flags: { ...DOCUMENT_FLAGS, ...OFFLINE_FLAGS },

  async run (args, stop) {
    const target = await readDocumentTarget(args, stop)
    const access = readAccess(target.rest)
    await visit(target, {
      stop,
      warn: warningsOf(args),
      async use (document) {
        if (document.access === 'none') {
          throw new RevokedError()
        }
        await print(document.link(access))
      }
    })
  }
}
