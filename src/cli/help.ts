import { readFile } from 'node:fs/promises'
import { ALLOW_REPLACEMENT, variablesOf } from './arguments.ts'
import type { Flags } from './arguments.ts'
import type { Command } from './command.ts'

export const COMMON_FLAGS: Flags = {
  [ALLOW_REPLACEMENT]: { help: 'Accept U+FFFD in arguments and variables. It mostly stands for text that was not UTF-8.' },
  help: { help: 'Print this help.' },
  version: { help: 'Print the version.' }
}

export function helpFor (invocation: string, { usage, description, flags }: Command): string {
  const entries = Object.entries({ ...flags, ...COMMON_FLAGS }).flatMap(([name, flag]) => {
    const notes = [...flag.repeatable === true ? ['repeatable'] : [], ...variablesOf(name, flag).map(variable => `$${variable}`)]
    const heading = [`--${name}`, flag.value, notes.length > 0 && ` (${notes.join(', ')})`].filter(Boolean).join(' ')
    return [`  ${heading}`, `      ${flag.help}`]
  })
  return [['Usage:', invocation, usage, '[flags]'].filter(Boolean).join(' '), '', description, '', 'Flags:', ...entries].join('\n')
}

export async function version (): Promise<string> {
  return JSON.parse(await readFile(new URL('../../package.json', import.meta.url), 'utf8')).version
}
