import { readFile } from 'node:fs/promises'
import { keys } from '../../index.ts'
import { systemReason, UsageError } from '../errors.ts'
import { quote } from '../printable.ts'
import type { Keys } from '../../index.ts'
import type { Arguments } from '../arguments.ts'
import type { Flags } from '../command.ts'

export const KEYS_FLAGS: Flags = {
  'keys-file': { value: '<file>', help: 'A file that holds a key string. Or put the string itself in $PEER_BASE_KEYS.' }
}

/** The keys from the file or the environment, if there are any. */
export async function givenKeys (args: Arguments): Promise<Keys | undefined> {
  const path = args.text('keys-file')
  const variable = args.has('keys-file') ? undefined : args.variable('PEER_BASE_KEYS')
  if (path === undefined) {
    return variable && decode(variable.value, variable.name)
  }
  if (variable !== undefined) {
    throw new UsageError('Both PEER_BASE_KEYS and PEER_BASE_KEYS_FILE are set. Unset one, or give --keys-file')
  }
  // A path that leads nowhere is not shown: it may be a mangled key string.
  const bytes = await readFile(path).catch(({ code = 'unknown error' }: NodeJS.ErrnoException) => {
    throw new UsageError(`Could not read ${args.source('keys-file')}: ${systemReason(code)}`)
  })
  return decode(textOf(bytes), `${args.source('keys-file')} ${quote(path)}`)
}

async function decode (keyString: string, source: string): Promise<Keys> {
  return keys.uriDecode(keyString).catch(({ message }: Error) => { throw new UsageError(`${source}: ${message}`) })
}

// A key string is ASCII, so dropping the zeros also reads UTF-32, and UTF-16 that has no byte-order mark.
function textOf (bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 4)
  const marked = mark.startsWith('fffe') ? 'utf-16le' : 'utf-16be'
  return new TextDecoder(/^(fffe|(0000)?feff)/.test(mark) ? marked : 'utf-8').decode(bytes).replace(/\p{Cc}/gu, '')
}
