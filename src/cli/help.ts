import { readFile } from 'node:fs/promises'
import { variablesOf } from './command.ts'
import type { Command, Flags } from './command.ts'

export const HELP_FLAGS: Flags = {
  help: { help: 'Print this help.' },
  version: { help: 'Print the version.' }
}

export function helpFor (invocation: string, { usage, description, flags }: Command): string {
  const entries = Object.entries({ ...flags, ...HELP_FLAGS }).flatMap(([name, flag]) => {
    const notes = [...flag.repeatable === true ? ['repeatable'] : [], ...variablesOf(name, flag).map(variable => `$${variable}`)]
    const heading = [`--${name}`, flag.value, notes.length > 0 && ` (${notes.join(', ')})`].filter(Boolean).join(' ')
    return [`  ${heading}`, `      ${flag.help}`]
  })
  return [['Usage:', invocation, usage, '[flags]'].filter(Boolean).join(' '), '', description, '', 'Flags:', ...entries].join('\n')
}

export async function version (): Promise<string> {
  return JSON.parse(await readFile(new URL('../../package.json', import.meta.url), 'utf8')).version
}
