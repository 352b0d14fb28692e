import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { CommandError } from './errors.ts'
import { quote } from './printable.ts'
import type { Arguments } from './arguments.ts'

export function isRepo (path: string): boolean {
  return existsSync(join(path, 'peer-base-format'))
}

/** `--repo`, for a command that only looks into one. The library would make a repo that is not there. */
export function existingRepo (args: Arguments): string | undefined {
  const path = args.text('repo')
  if (path !== undefined && !isRepo(path)) {
    throw new CommandError(`There is no repo at ${quote(path)}. Check ${args.source('repo')}`)
  }
  return path
}
