import { readTarget, TARGET_USAGE } from '../client/target.ts'
import { visit } from '../client/visit.ts'
import { interruptible } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { log } from '../output.ts'
import { readIds, stoppedRepo, withStoppedPinner } from '../server/stopped-pinner.ts'
import { prepareOutput } from './files.ts'
import { BACKUP_FLAGS, isForPinner } from './flags.ts'
import type { Arguments } from '../arguments.ts'
import type { Command } from '../command.ts'

const UNFINISHED = 'The backup was not finished'
const LONGEST_WAIT_MS = 2 ** 31 - 1

export const command: Command = {
  usage: `${TARGET_USAGE} | --pinner [<app>]`,
  maxPositionals: 3,
  description: "Writes a collaboration, with its subs, checkpoints and attachments, as a CAR file that is still encrypted.\nWith --pinner it writes all that a pinner's repo holds.",
  flags: {
    file: { value: '<file>', variables: [], help: 'Write here. Default: stdout.' },
    force: { help: 'Replace the file if it exists.' },
    ...BACKUP_FLAGS,
    id: { value: '<id>', repeatable: true, variables: [], help: 'With --pinner: only this collaboration, as pinner --list prints it.' }
  },

  async run (args, stop) {
    await (isForPinner(args, ['id']) ? exportPinner : exportCollaboration)(args, stop)
  }
}

async function exportPinner (args: Arguments, stop: AbortSignal): Promise<void> {
  const ids = readIds(args, 'id')
  const repo = await stoppedRepo(args)
  const write = await prepareOutput(args)
  await withStoppedPinner(args, { repo, before: 'an export' }, async pinner => {
    if (pinner.status().collaborations === 0) {
      log('Warning: the repo holds no pinned collaborations')
    }
    await interruptible(stop, UNFINISHED, async () => write(pinner.export({ id: args.has('id') ? ids : undefined, signal: stop })))
  })
}

async function exportCollaboration (args: Arguments, stop: AbortSignal): Promise<void> {
  const target = await readTarget(args)
  const write = await prepareOutput(args)
  // Offline, a block that is not here will never come.
  const timeoutMS = target.offline ? 1 : Math.min(target.timeoutMS, LONGEST_WAIT_MS)
  await visit(target, {
    stop,
    warn: warningsOf(args),
    use: async root => interruptible(stop, UNFINISHED, async () => write(root.export({ signal: stop, timeoutMS })))
  })
}
