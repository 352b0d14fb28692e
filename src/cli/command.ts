import type { Arguments } from './arguments.ts'

export interface Flag {
  /** What its value is called in the help. A flag without one is a switch. */
  readonly value?: string
  readonly repeatable?: boolean
  /** The variables that stand in for it, of which the first that is set counts. Default: `PEER_BASE_<FLAG>`. */
  readonly variables?: readonly string[]
  /** The library's option that it sets, so that the library's errors can name the flag instead. */
  readonly option?: string
  readonly help: string
}

export type Flags = Readonly<Record<string, Flag>>

export interface Command {
  /** The positional arguments, as the help shows them. */
  readonly usage: string
  readonly maxPositionals: number
  readonly description: string
  readonly flags: Flags
  /** `stop` is aborted by SIGINT and SIGTERM, and may have been already. */
  run(args: Arguments, stop: AbortSignal): Promise<void>
}

/** A switch asks for something this once, so none comes from the environment. */
export function variablesOf (name: string, { value, variables }: Flag): readonly string[] {
  return variables ?? (value === undefined ? [] : [`PEER_BASE_${name.toUpperCase().replaceAll('-', '_')}`])
}
