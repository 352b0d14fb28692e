import { CommandError } from '../errors.ts'
import { toJson } from '../json.ts'
import { Omissions } from '../omissions.ts'
import { print } from '../output.ts'
import { readTarget, TARGET_FLAGS, TARGET_USAGE } from './target.ts'
import { visit } from './visit.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: TARGET_USAGE,
  maxPositionals: 3,
  description: 'Syncs a collaboration, and prints its value as one line of JSON.',
  flags: { ...TARGET_FLAGS, offline: { help: 'Print what --repo holds, and contact nobody.' } },

  async run (args, stop) {
    const target = await readTarget(args)
    const omissions = new Omissions()
    await visit(target, {
      stop,
      ifBlank: target.offline ? 'fail' : 'warn',
      warn: omissions.warningsOf(args, target.offline),
      async use ({ shared }) {
        await print(toJson(shared.value()))
      }
    })
    if (omissions.found) {
      throw new CommandError('The value may be incomplete, because the repo is damaged. Read without --offline to mend it')
    }
  }
}
