import { readFile } from 'node:fs/promises'
import { variablesOf } from './arguments.ts'
import { systemReason, UsageError } from './errors.ts'
import { quote } from './printable.ts'
import type { Arguments } from './arguments.ts'

export interface Secret {
  readonly text: string
  /** What to call it in a message. */
  readonly source: string
}

/** From the file that `--<name>-file` names, or else from `PEER_BASE_<NAME>`. Never from a flag, which `ps` would show. */
export async function givenSecret (args: Arguments, name: string): Promise<Secret | undefined> {
  const flag = `${name}-file`
  const path = args.text(flag)
  const variable = args.has(flag) ? undefined : args.variable(...variablesOf(name, { value: '', help: '' }))
  if (path === undefined) {
    return variable && { text: variable.value, source: variable.name }
  }
  if (variable !== undefined) {
    throw new UsageError(`Both ${variable.name} and ${variable.name}_FILE are set. Unset one, or give --${flag}`)
  }
  // A path that leads nowhere is not shown: it may be the secret itself.
  const bytes = await readFile(path).catch(({ code = 'unknown error' }: NodeJS.ErrnoException) => {
    throw new UsageError(`Could not read ${args.source(flag)}: ${systemReason({ code, message: code })}`)
  })
  return { text: textOf(bytes), source: `${args.source(flag)} ${quote(path)}` }
}

// A secret is ASCII, so dropping the zeros also reads UTF-32, and UTF-16 that has no byte-order mark.
function textOf (bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 4)
  const marked = mark.startsWith('fffe') ? 'utf-16le' : 'utf-16be'
  return new TextDecoder(/^(fffe|(0000)?feff)/.test(mark) ? marked : 'utf-8').decode(bytes).replace(/(?!\s)\p{Cc}|\p{Cf}/gu, '').trim()
}
