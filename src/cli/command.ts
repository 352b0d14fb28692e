import type { Arguments, Flags } from './arguments.ts'

export interface Command {
  /** The positional arguments, as the help shows them. */
  readonly usage: string
  readonly maxPositionals: number
  readonly description: string
  readonly flags: Flags
  /** `stop` is aborted by SIGINT and SIGTERM, and may have been already. */
  run(args: Arguments, stop: AbortSignal): Promise<void>
}
