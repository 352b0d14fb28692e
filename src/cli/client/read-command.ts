import { CommandError } from '../errors.ts'
import { toJson } from '../json.ts'
import { Omissions } from '../omissions.ts'
import { print } from '../output.ts'
import { EITHER_FLAGS, EITHER_HELP, EITHER_USAGE, readEitherTarget, refuseSurplus } from './document-target.ts'
import { readOnce } from './open-document.ts'
import { isLasting, OFFLINE_FLAGS } from './setup.ts'
import { visit } from './visit.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: EITHER_USAGE,
  maxPositionals: 3,
  description: `Syncs a collaboration, and prints its value as one line of JSON.\n${EITHER_HELP}`,
  flags: { ...EITHER_FLAGS, ...OFFLINE_FLAGS },

  async run (args, stop) {
    const target = await readEitherTarget(args, stop)
    const omissions = new Omissions()
    const warn = omissions.warningsOf(args, target.offline)
    refuseSurplus(target.rest)
    if (target.root.kind === 'link' && !isLasting(target) && target.subs.length === 0) {
      await print(toJson(await readOnce(target, target.root.link, stop, warn)))
      return
    }
    await visit(target, {
      stop,
      ifBlank: target.offline ? 'fail' : 'warn',
      warn,
      async use ({ shared }) {
        await print(toJson(shared.value()))
      }
    })
    if (omissions.found) {
      throw new CommandError('The value may be incomplete, because the repo is damaged. Read without --offline to mend it')
    }
  }
}
