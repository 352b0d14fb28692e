import { deliver, DELIVERY_FLAGS } from '../client/deliver.ts'
import { readTarget, TARGET_USAGE } from '../client/target.ts'
import { interruptible } from '../errors.ts'
import { withInput } from '../files.ts'
import { log } from '../output.ts'
import { LIMIT_NAMES, limitFlags, readLimitFlags } from '../server/limit-flags.ts'
import { readAppName } from '../server/pinner-settings.ts'
import { withStoppedPinner } from '../server/stopped-pinner.ts'
import { BACKUP_FLAGS, isForPinner } from './flags.ts'
import type { Arguments } from '../arguments.ts'
import type { Command } from '../command.ts'

const UNFINISHED = 'Some of the backup may have been merged. Importing it again does no harm'
const LIMITS = LIMIT_NAMES.filter(name => name !== 'maxConnections' && name !== 'maxNewCollaborationsPerPeer')

export const command: Command = {
  usage: `${TARGET_USAGE} | --pinner <app>`,
  maxPositionals: 3,
  description: "Merges a CAR file into a collaboration, and waits until that is on a pinner or, if there is none, on a peer.\nWith --pinner it merges into a pinner's repo, within the limits below. A file that is cut off or foreign changes nothing.",
  flags: {
    file: { value: '<file>', variables: [], help: 'Read this. Default: stdin.' },
    ...BACKUP_FLAGS,
    ...DELIVERY_FLAGS,
    ...limitFlags(LIMITS)
  },

  async run (args, stop) {
    await (isForPinner(args, Object.keys(limitFlags(LIMITS))) ? importIntoPinner : importIntoCollaboration)(args, stop)
  }
}

async function importIntoPinner (args: Arguments, stop: AbortSignal): Promise<void> {
  const settings = { appName: readAppName(args), repo: args.text('repo'), limits: readLimitFlags(args, LIMITS), before: 'an import' }
  await withInput(args, 'backup', stop, async car => withStoppedPinner(args, settings, async pinner => {
    const count = await interruptible(stop, UNFINISHED, async () => pinner.import(car, { signal: stop }))
    log(`Imported ${count} ${count === 1 ? 'log' : 'logs'}`)
  }))
}

async function importIntoCollaboration (args: Arguments, stop: AbortSignal): Promise<void> {
  const target = await readTarget(args, stop, { mayMakeRepo: true })
  await withInput(args, 'backup', stop, async car => deliver(args, target, stop, async (root, delivered, deadline) => {
    await deadline.without(async () => interruptible(stop, UNFINISHED, async () => root.import(car, { signal: stop })))
    // A backup that holds a rotation moves the collaboration to another log, which has yet to be linked.
    if (!target.offline) {
      await deadline.wait('to sync', () => UNFINISHED, async signal => root.synced({ signal }))
      await delivered()
    }
  }))
}
