import { InterruptedError, RevokedError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
import { print } from '../output.ts'
import { EITHER_FLAGS, EITHER_HELP, EITHER_USAGE, readEitherTarget, refuseSurplus } from './document-target.ts'
import { visit } from './visit.ts'
import type { Collaboration } from '../../index.ts'
import type { Command } from '../command.ts'

export const command: Command = {
  usage: EITHER_USAGE,
  maxPositionals: 3,
  description: `Syncs a collaboration, and prints its value as one line of JSON, then again whenever it changes.\n--timeout applies only to the first sync.\n${EITHER_HELP}`,
  flags: EITHER_FLAGS,

  async run (args, stop) {
    try {
      const target = await readEitherTarget(args, stop)
      refuseSurplus(target.rest)
      await visit(target, { stop, ifBlank: 'warn', warn: warningsOf(args), use: async collaboration => printValues(collaboration, stop) })
    } catch (error) {
      if (!(error instanceof InterruptedError)) {
        throw error
      }
    }
  }
}

/** A slow reader gets the latest value when it is ready for one, so nothing piles up here. */
async function printValues (collaboration: Collaboration, stop: AbortSignal): Promise<void> {
  let printed: string | undefined
  while (!stop.aborted) {
    const line = toJson(collaboration.shared.value())
    const isNew = line !== printed
    if (!isNew && collaboration.access === 'none') {
      throw new RevokedError()
    }
    printed = line
    const goesOn = await new Promise<boolean>((resolve, reject) => {
      const onStop = (): void => { resolve(false) }
      const step = isNew ? print(line) : nextChange(collaboration)
      stop.addEventListener('abort', onStop)
      step.then(resolve, reject).finally(() => { stop.removeEventListener('abort', onStop) })
    })
    if (!goesOn) {
      return
    }
  }
}

async function nextChange (collaboration: Collaboration): Promise<true> {
  return new Promise(resolve => {
    const wake = (): void => {
      collaboration.off('state changed', wake).off('access revoked', wake)
      resolve(true)
    }
    collaboration.on('state changed', wake).on('access revoked', wake)
  })
}
