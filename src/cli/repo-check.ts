import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { CommandError } from './errors.ts'
import { quote } from './printable.ts'
import type { Arguments } from './arguments.ts'

/** Whether `ipfs.repo` would find a repo under this name: taken literally, as a `file:` URL, or under `~`. */
export function isRepo (name: string): boolean {
  const file = join(name, 'peer-base-format')
  const [url, base] = [`${name}/peer-base-format`, pathToFileURL(`.${sep}`).href]
  return existsSync(file) ||
    (/^file:/i.test(name) && URL.canParse(url, base) && existsSync(new URL(url, base))) ||
    (name.startsWith('~') && file.startsWith(`~${sep}`) && existsSync(join(homedir(), file.slice(1))))
}

/** `--repo`, for a command that only looks into one. The library would make a repo that is not there. */
export function existingRepo (args: Arguments): string | undefined {
  const path = args.text('repo')
  if (path !== undefined && !isRepo(path)) {
    throw new CommandError(`There is no repo at ${quote(path)}. Check ${args.source('repo')}`)
  }
  return path
}
