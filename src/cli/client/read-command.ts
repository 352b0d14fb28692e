import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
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
    await visit(await readTarget(args), {
      stop,
      warn: warningsOf(args),
      async use ({ shared }) {
        await print(toJson(shared.value()))
      }
    })
  }
}
