import { readdir } from 'node:fs/promises'
import { createPinner, RepoLockedError } from '../../index.ts'
import { CommandError, UsageError } from '../errors.ts'
import { warningsOf } from '../explain.ts'
import { toJson } from '../json.ts'
import { log, print } from '../output.ts'
import { quote } from '../printable.ts'
import { existingRepo, isRepo } from '../repo-check.ts'
import { readAppName } from './pinner-settings.ts'
import type { Pinner } from '../../index.ts'
import type { Arguments } from '../arguments.ts'

const REPOS = '.peer-base'

/** `--list` and `--remove`. The pinner that they start listens on nothing and dials nothing, whatever else is set. */
export async function maintain (args: Arguments, stop: AbortSignal): Promise<void> {
  const ids = [...new Set(args.list('remove').map(id => id.toLowerCase()))]
  const malformed = ids.find(id => !/^[0-9a-f]{64}$/.test(id))
  if (malformed !== undefined) {
    throw new UsageError(`--remove must be an id of 64 hex digits, as --list prints it, not ${quote(malformed)}`)
  }
  const repo = existingRepo(args) ?? await defaultRepo(readAppName(args))
  // The app's name only decides which peers are served.
  const pinner = createPinner('maintenance', { ipfs: { repo, swarm: [] } }).on('error', warningsOf(args))
  await pinner.start().catch((error: unknown) => {
    throw error instanceof RepoLockedError ? new CommandError(`The repo ${quote(repo)} is in use. Stop its pinner before --list or --remove`) : error
  })
  try {
    await remove(pinner, ids)
    if (args.has('list')) {
      await list(pinner, stop)
    }
  } finally {
    await pinner.stop()
  }
}

async function remove (pinner: Pinner, ids: readonly string[]): Promise<void> {
  const missing = []
  for (const id of ids) {
    if (await pinner.remove(id)) {
      log(`Removed ${id}`)
    } else {
      missing.push(id)
    }
  }
  if (missing.length > 0) {
    throw new CommandError(`--remove found no collaboration with the id ${missing.join(' or ')}`)
  }
}

async function list (pinner: Pinner, stop: AbortSignal): Promise<void> {
  for await (const { id, name, bytes, updatedAt } of pinner.collaborations()) {
    if (stop.aborted) {
      throw new CommandError('Interrupted before the end of the list')
    }
    if (!await print(toJson({ id, name, bytes, updatedAt }))) {
      return
    }
  }
}

// Only a plain app name is its repo's name. For any other, the operator is shown what there is.
async function defaultRepo (appName: string): Promise<string> {
  const names = await readdir(REPOS).catch(() => [])
  const repos = names.filter(name => name.endsWith('.pinner')).map(name => `${REPOS}/${name}`).filter(isRepo)
  const path = `${REPOS}/${appName}.pinner`
  if (!repos.includes(path)) {
    throw new CommandError(`There is no repo at ${quote(path)}. Name it with --repo${repos.length > 0 ? `. Found here: ${repos.join(', ')}` : ''}`)
  }
  return path
}
