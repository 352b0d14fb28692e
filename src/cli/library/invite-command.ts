import { deliver, DELIVERY_FLAGS } from '../client/deliver.ts'
import { DOCUMENT_FLAGS, DOCUMENT_USAGE, readDocumentTarget } from '../client/document-target.ts'
import { log, print } from '../output.ts'
import { ACCESS_USAGE, readAccess } from './access.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${DOCUMENT_USAGE} ${ACCESS_USAGE}`,
  maxPositionals: 3,
  description: "Makes an invitation, waits until it is on a pinner, and prints its link, which is a secret and is stored nowhere.\nThe invitation's id, for peer-base remove, goes to stderr.",
  flags: {
    to: { value: '<did:key>', variables: [], help: 'Make it of use to this identity alone, as peer-base identity id prints it.' },
    ...DOCUMENT_FLAGS,
    ...DELIVERY_FLAGS
  },

  async run (args, stop) {
    const target = await readDocumentTarget(args, stop)
    const access = readAccess(target.rest)
    await deliver(args, target, stop, async ({ members }, delivered) => {
      const { id, link } = await members.invite({ access, to: args.text('to') })
      await delivered()
      log(`Made the invitation ${id}`)
      await print(link)
    })
  }
}
