import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { link, open, realpath, rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { addAbortSignal } from 'node:stream'
import { CommandError, systemReason, UsageError } from './errors.ts'
import { printBytes } from './output.ts'
import { quote } from './printable.ts'
import type { Arguments } from './arguments.ts'
import type { FileHandle } from 'node:fs/promises'

type Bytes = AsyncIterable<Uint8Array>

/** Checks `--file` now, before any waiting, and gives the function that writes there. */
export async function prepareOutput (args: Arguments): Promise<(bytes: Bytes) => Promise<void>> {
  const path = pathOf(args)
  if (path === undefined) {
    if (process.stdout.isTTY) {
      throw new UsageError('A backup is binary, and stdout is a terminal. Give --file, or redirect the output')
    }
    return writeToStdout
  }
  const found = await stat(path).catch(() => undefined)
  if (found?.isFile() === false) {
    throw new UsageError(`--file ${quote(path)} is not a regular file. For a pipe or a device, redirect the output`)
  }
  if (found !== undefined && !args.has('force')) {
    throw exists(path)
  }
  await stat(dirname(path)).catch(() => { throw new CommandError(`Could not write ${quote(path)}: there is no such directory`) })
  const target = found === undefined ? path : await realpath(path)
  return async bytes => writeWhole(target, bytes, args.has('force')).catch((error: NodeJS.ErrnoException) => {
    throw error.syscall === undefined ? error : new CommandError(`Could not write ${quote(path)}: ${systemReason(error)}`)
  })
}

/** Opens `--file` now, so that a wrong name makes no repo, and closes it when `use` ends. */
export async function withInput (args: Arguments, what: string, stop: AbortSignal, use: (bytes: Bytes) => Promise<void>): Promise<void> {
  const path = pathOf(args)
  if (path === undefined && process.stdin.isTTY) {
    throw new UsageError(`There is no ${what} to read. Name a file with --file, or redirect the input`)
  }
  const fail = (error: NodeJS.ErrnoException): never => { throw new CommandError(`Could not read ${path === undefined ? 'the input' : quote(path)}: ${systemReason(error)}`) }
  const file = path === undefined ? undefined : await open(path).catch(fail)
  async function * read (): Bytes {
    try {
      yield * addAbortSignal(stop, file?.createReadStream({ autoClose: false }) ?? process.stdin)
    } catch (error) {
      fail(error as Error)
    }
  }
  await use(read()).finally(async () => file?.close())
}

/** Undefined for stdin or stdout. */
export function pathOf (args: Arguments): string | undefined {
  return args.text('file') === '-' ? undefined : args.text('file')
}

async function writeToStdout (bytes: Bytes): Promise<void> {
  for await (const chunk of bytes) {
    if (!await printBytes(chunk)) {
      throw new CommandError('The output was closed before the end of the backup')
    }
  }
}

/** The file gets its name only once all of it is on disk. */
async function writeWhole (path: string, bytes: Bytes, overwrite: boolean): Promise<void> {
  const partial = `${path}.${randomBytes(4).toString('hex')}.part`
  try {
    await synced(await open(partial, 'wx', 0o600), async file => {
      for await (const chunk of bytes) {
        await file.writeFile(chunk)
      }
    })
    // Linking fails if the name has been taken meanwhile, where renaming would replace. Not every file system can link.
    await (overwrite ? rename(partial, path) : link(partial, path).catch(async () => existsSync(path) ? Promise.reject(exists(path)) : rename(partial, path)))
  } finally {
    await rm(partial, { force: true })
  }
  // Windows cannot open a directory, and some file systems cannot sync one.
  await open(dirname(path)).then(async directory => synced(directory)).catch(() => {})
}

async function synced (file: FileHandle, write?: (file: FileHandle) => Promise<void>): Promise<void> {
  try {
    await write?.(file)
    await file.sync()
  } finally {
    await file.close()
  }
}

function exists (path: string): CommandError {
  return new CommandError(`The file ${quote(path)} exists. Give --force to replace it`)
}
