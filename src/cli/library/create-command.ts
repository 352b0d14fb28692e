import { deliver, DELIVERY_FLAGS } from '../client/deliver.ts'
import { readSetup, SETUP_FLAGS } from '../client/setup.ts'
import { UsageError } from '../errors.ts'
import { print } from '../output.ts'
import type { TypeName } from '../../index.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: '<app> <type>',
  maxPositionals: 2,
  description: "Makes a document in this identity's library, waits until both are on a pinner, and prints the document's id.\nIt needs --repo or an identity, which is then the owner.",
  flags: { title: { value: '<text>', variables: [], help: "The document's title." }, ...SETUP_FLAGS, ...DELIVERY_FLAGS },

  async run (args, stop) {
    const type = args.positionals.at(1) as TypeName | undefined
    if (type === undefined) {
      throw new UsageError(`The ${args.positionals.length === 0 ? 'app' : 'type'} is missing. The arguments are <app> <type>`)
    }
    const root = { kind: 'new', type, title: args.text('title') } as const
    await deliver(args, { ...await readSetup(args, stop), root, subs: [], rest: [] }, stop, async ({ id }, delivered) => {
      await delivered()
      await print(id)
    })
  }
}
