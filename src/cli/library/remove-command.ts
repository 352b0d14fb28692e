import { deliver, DELIVERY_FLAGS } from '../client/deliver.ts'
import { DOCUMENT_FLAGS, DOCUMENT_USAGE, readDocumentTarget } from '../client/document-target.ts'
import { UsageError } from '../errors.ts'
import { toJson } from '../json.ts'
import { log, print } from '../output.ts'
import { quote } from '../printable.ts'
import { syncMembers } from './sync-members.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: `${DOCUMENT_USAGE} <member or invitation>...`,
  maxPositionals: Infinity,
  description: 'For an owner: gives new keys to all but these members or invitations, and waits until that is on a pinner.\nIt prints a line of JSON: who was removed, which invitations were shut, and who else came by those and stays.',
  flags: { ...DOCUMENT_FLAGS, ...DELIVERY_FLAGS },

  async run (args, stop) {
    const target = await readDocumentTarget(args, stop)
    if (target.rest.length === 0) {
      throw new UsageError('Say whom to remove: the id of a member or an invitation, as peer-base members prints it')
    }
    await deliver(args, target, stop, async ({ members }, delivered, deadline) => {
      await syncMembers(members, deadline)
      const { changed, shut, affected } = await deadline.wait('to catch up', () => 'Nothing has changed', async signal => members.remove(target.rest, { signal }))
      // Told before the wait, since a second run could not tell it.
      shut.forEach(id => { log(`Shutting the invitation ${id}. Whoever has not used it yet needs a new one`) })
      for (const id of affected) {
        const name = members.profileOf(id)?.name
        log(`${id}${name === undefined ? '' : ` (${quote(name)})`} came by such an invitation, and stays a member`)
      }
      await delivered()
      await print(toJson({ removed: changed, shut, affected }))
    })
  }
}
