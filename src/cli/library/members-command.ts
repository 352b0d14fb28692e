import { DOCUMENT_FLAGS, DOCUMENT_USAGE, readDocumentTarget, refuseSurplus } from '../client/document-target.ts'
import { visit } from '../client/visit.ts'
import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { syncMembers } from './sync-members.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: DOCUMENT_USAGE,
  maxPositionals: 2,
  description: 'Syncs a document, and prints a line of JSON for each member, this identity first, and then for each open invitation.',
  flags: DOCUMENT_FLAGS,

  async run (args, stop) {
    const target = await readDocumentTarget(args, stop)
    refuseSurplus(target.rest)
    await visit(target, {
      stop,
      warn: warningsOf(args),
      async use ({ members }, deadline) {
        await syncMembers(members, deadline)
        const lines = [
          ...members.list().map(({ id, access, profile }) => ({ kind: 'member', id, access, name: profile?.name ?? null })),
          ...members.invitations().map(({ id, access, by, to = null, createdAt, usedBy }) => ({ kind: 'invitation', id, access, by, to, createdAt: new Date(createdAt), usedBy }))
        ]
        await print(lines.map(toJson).join('\n'))
      }
    })
  }
}
