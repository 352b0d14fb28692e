import { checkLasting, OFFLINE_FLAGS, readSetup, SETUP_FLAGS, withApp } from '../client/setup.ts'
import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { syncLibrary } from './sync-library.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: '<app>',
  maxPositionals: 1,
  description: "Syncs this identity's library and its documents, and prints a line of JSON for each, most recently edited first.\nIt prints no links.",
  flags: { ...SETUP_FLAGS, ...OFFLINE_FLAGS },

  async run (args, stop) {
    const setup = await readSetup(args, stop, { needsRepo: true })
    const warn = warningsOf(args)
    checkLasting(setup)
    await withApp(setup, stop, warn, async (app, deadline) => {
      await deadline.without(async () => app.start())
      if (!setup.offline) {
        await syncLibrary(app, deadline, warn)
      }
      for (const { id, type, title, access, updatedAt } of app.library.list()) {
        await print(toJson({ id, type, title, access, updatedAt: new Date(updatedAt) }))
      }
    })
  }
}
